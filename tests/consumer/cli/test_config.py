"""--config, and several sources offline."""

import json
import tomllib

import jsonschema
import pytest

from devtools.config_schema import PATH, schema
from tests.oracle import RingFold

TWO = """
window = "1h"
ring-core = 2

[[source]]
topic = "payments"
edge = ["user:payer.id,user:payee.id"]
where = ["amount >= 1"]

[[source]]
topic = "shop.accounts"
edge = "user:id,phone:phone"
window = "none"
"""
PATH_EVENTS = [{"u": 1, "v": 2}, {"u": 2, "v": 3}, {"u": 3, "v": 1}, {"u": 3, "v": 4}]


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "corestream.toml").write_text(text)
        return "--config", tmp_path / "corestream.toml"

    return write


def test_a_flag_wins_over_a_variable_and_that_over_the_file(cli, config, monkeypatch):
    flags = config('min-core = 2\nhttp-port = 1\n[X]\nsecurity.protocol = "SSL"')
    assert len(cli("cores", PATH_EVENTS, *flags).cores()) == 3
    monkeypatch.setenv("CORESTREAM_MIN_CORE", "3")
    assert len(cli("cores", PATH_EVENTS, *flags).cores()) == 0
    assert len(cli("cores", PATH_EVENTS, *flags, "--min-core", 1).cores()) == 4


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("# ring_core = 1\n\nring_core = 3", ["line 3", "'ring-core'"]),
        (TWO + 'windw = "1h"', ["line 14", "'window'"]),
        (TWO + "ring-core = 3", ["line 14", "above the first"]),
        (TWO.replace('"none"', '"soon"'), ["line 13", "not a duration"]),
        ("window = 5", ["line 1", "not a duration"]),
        ('tombstones = "yes"', ["true or false"]),
        ("[[source]]\nedge = 'a,b'", ["line 1", "needs a topic"]),
        ("[[sources]]\ntopic = 'a'", ["line 1", "'source'"]),
        (TWO.replace("shop.accounts", "payments"), ["line 11", "two sources"]),
        ("a = ", ["not valid TOML"]),
    ],
)
def test_a_mistake_is_named_with_its_line(cli, config, text, phrases):
    result = cli("cores", PATH_EVENTS, *config(text))
    assert (result.code, [phrase for phrase in phrases if phrase not in result.err]) == (2, []), (
        result.err
    )


@pytest.mark.parametrize(("table", "flags"), [("", []), ('format = "debezium"', ["--sort"])])
def test_each_source_has_a_file_and_links_cite_their_lines(cli, config, tmp_path, table, flags):
    def payment(payer, payee, hours):
        return {
            "payer": {"id": payer},
            "payee": {"id": payee},
            "amount": 5,
            "ts": 10**12 + hours * 3600_000,
        }

    payments = [payment(8, 9, 0), payment(1, 2, 0), payment(8, 9, 2)]
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, payments)))
    (tmp_path / "b.csv").write_text("id,phone\n1,555\n2,555\n")
    files = f"payments={tmp_path}/a.jsonl", f"shop.accounts={tmp_path}/b.csv"
    result = cli("rings", *config(TWO + table), *files, "--ring-evidence", *flags)
    formed, dissolved = result.records()
    assert formed["members"] == ["phone:555", "user:1", "user:2"]
    assert formed["links"] == [
        [0, 1, 0, "b.csv:2"],
        [0, 2, 0, "b.csv:3"],
        [1, 2, 10**12, "a.jsonl:2"],
    ]
    assert (dissolved["ts"], dissolved["links"]) == (10**12 + 3600_000, [])
    assert RingFold([formed, dissolved]).rings() == set()
    assert cli("cores", *config(TWO), *files).cores()["phone:555"] == 1
    assert "payments=FILE" in cli("cores", *config(TWO), tmp_path / "a.jsonl").err


def test_one_wrong_time_holds_back_no_file(cli, config, tmp_path):
    for name, wrong in (("a", 50), ("b", None)):
        times = [10**12 + (10**11 if n == wrong else 1000 * n) for n in range(100)]
        events = [{"u": f"{name}{n}", "v": f"{name}{n + 1}", "ts": t} for n, t in enumerate(times)]
        (tmp_path / name).write_text("\n".join(map(json.dumps, events)))
    sources = config('window = "5s"\n[[source]]\ntopic = "a"\n[[source]]\ntopic = "b"')
    for batch_size in (51, 1000):
        files = f"a={tmp_path}/a", f"b={tmp_path}/b", f"--batch-size={batch_size}"
        result = cli("cores", *sources, *files)
        assert {"a99", "b99"} < result.cores().keys() and "late" not in result.err
    assert "standard input" in cli("cores", *sources, "a=-", "b=-").err


def test_a_starting_file_keeps_the_registry_at_the_top_and_a_table_without_a_window(
    cli, config, tmp_path
):
    (tmp_path / "a").write_text('{"payer": {"id": 1}, "payee": {"id": 2}, "amount": 5, "ts": 1}')
    (tmp_path / "b").write_text("id,phone\n1,555\n")
    given = config('schema-registry = "http://127.0.0.1:1"' + TWO)
    files = f"payments={tmp_path}/a", f"shop.accounts={tmp_path}/b"
    printed = tomllib.loads(cli("preview", *given, *files, "--print-config").out)
    assert printed["schema-registry"] == "http://127.0.0.1:1"
    assert [source["window"] for source in printed["source"]] == ["1h", "none"]


def test_preview_prints_a_starting_file_that_works(cli, config):
    records = [
        {"payer": {"id": n % 5}, "payee": (n % 3 and {"id": n % 7}) or None, "ip": n % 2}
        for n in range(50)
    ]
    text = cli(
        "preview", records, "--print-config", "--max-degree", 9, "--schema-registry-token", "s3"
    ).out
    assert "s3" not in text
    jsonschema.validate(tomllib.loads(text), schema())
    assert {"ip:0", "user:6"} < cli("cores", records, *config(text)).cores().keys()


def test_the_schema_is_current_and_strict():
    assert json.loads(PATH.read_text()) == schema(), "run python -m devtools.config_schema"
    jsonschema.validate(tomllib.loads(TWO), schema())
    for wrong in ("ring_core = 3", "window = 5", TWO + "ring-core = 3"):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(tomllib.loads(wrong), schema())
