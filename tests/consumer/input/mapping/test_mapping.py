"""From fields to edges: --edge, --where and rows, and the warnings when they do not fit."""

import json
import random

import pytest

from consumer.input.mapping.decoder import Decoder
from consumer.settings import Records, Semantics
from consumer.values.record_batch import RecordBatch
from tests.consumer.topics import apply, graph_of
from tests.oracle import Table, cores_of

PAYMENT = {"user": {"id": 7}, "device_id": 7, "cards": ["a", "b"], "home": None, "amount": 120.5}
EDGES = ["user:user.id,device:device_id", "user:user.id,card:cards", "user:user.id,home:home"]


def test_a_payment_gives_typed_edges(cli):
    assert cli("cores", [PAYMENT], *(f"--edge={edge}" for edge in EDGES)).cores() == cores_of(
        ("user:7", other) for other in ("device:7", "card:a", "card:b")
    )


def test_absent_sides_are_counted_and_a_bad_side_rejects_the_whole_record():
    values = [json.dumps(p).encode() for p in (PAYMENT, PAYMENT | {"cards": ["a", True]})]
    decoded = Decoder(Records(edge=tuple(EDGES)), Semantics()).decode(values)
    assert (decoded.records.tolist(), decoded.absent_sides) == ([0, 0, 0], 1)
    assert [(row, "cards" in reason) for row, reason in decoded.rejections] == [(1, True)]


ROWS = [("a", 9, "NL"), ("b", 100, "DE"), ("c", 100.5, "New York"), ("d", None, None)]


@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize(
    ("tests", "passing"),
    [
        (["n >= 100"], "bc"),
        (["n<10"], "a"),
        (["n = 100.0"], "b"),
        (["n != 100"], "ac"),
        (["n > 9", "n <= 100"], "b"),
        (["n in (9, 1e2)"], "ab"),
        (["place not in (NL, DE)"], "c"),
        (["place = 'New York'"], "c"),
        (["place != NL"], "bc"),
        (["place = __import__"], ""),
    ],
)
def test_where(cli, as_table, tests, passing):
    rows = [{"u": u, "v": "hub", "n": n, "place": place} for u, n, place in ROWS]
    lines = [",".join(str(cell or "") for cell in row.values()) for row in rows]
    file = "\n".join(["u,v,n,place", *lines]).encode() if as_table else rows
    found = cli("cores", file, *(f"--where={test}" for test in tests)).cores()
    assert found.keys() - {"hub"} == set(passing)


@pytest.mark.parametrize(
    "flag", ["--where=n", "--where=n ~ 3", "--where=n in 3", "--edge=a", "--edge=a,b,c"]
)
def test_a_malformed_rule_is_refused(cli, flag):
    result = cli("cores", [{"u": 1, "v": 2}], flag)
    assert result.code == 2
    assert flag.partition("=")[0] in result.err


@pytest.mark.parametrize("flag", ["--op-field=acton", "--ts-field=acton", "--where=acton = add"])
def test_a_misspelt_field_is_reported_with_the_nearest(cli, flag):
    said = cli("cores", [{"u": 1, "v": 2, "action": "remove"}], flag).err
    assert "'acton'" in said and "'action'" in said


@pytest.mark.parametrize("cell", ["1 200", "120 kg", "$120"])
def test_a_cell_that_is_nearly_a_number_does_not_fail_in_silence(cli, cell):
    result = cli("cores", f"u,v,n\na,b,{cell}\nc,d,150\n".encode(), "--where", "n > 100")
    assert (result.code, "not a plain number" in result.err) == (3, True)


SPELLINGS = {
    "envelope": lambda old, new: {"op": "u" if new else "d", "before": None, "after": new},
    "tombstone": lambda old, new: new,
    "rewritten": lambda old, new: {**(new or old), "__deleted": "false" if new else "true"},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("window", [None, 40])
def test_rows_follow_a_table(spelling, window):
    """Keys are spelt now with Connect's wrapper and now without."""
    rng, table = random.Random(spelling), Table(window)
    semantics = Semantics(edges="rows", window=window and window / 1000)
    records = Records(format="debezium", edge=("a,b",), where=("ok = true",), ts_field="at")
    decoder, graph = Decoder(records, semantics), graph_of(semantics)
    for now in range(1_700_000_000_000, 1_700_000_000_400):
        key, ends = rng.randrange(40), [rng.choice([None, *range(9)]) for _ in "ab"]
        row = {"a": ends[0], "b": ends[1], "ok": rng.random() < 0.9, "at": now - rng.randrange(30)}
        row = row if rng.random() < 0.8 else None
        if row:
            table.set(key, [ends] if row["ok"] and None not in ends else [], row["at"])
        else:
            table.rows.pop(key, None)
        value = SPELLINGS[spelling]({"a": 0, "b": 0}, row)
        name = rng.choice([{"id": key}, {"schema": {"type": "struct"}, "payload": {"id": key}}])
        batch = RecordBatch.of([value and json.dumps(value).encode()], [json.dumps(name).encode()])
        decoded = decoder.decode(batch)
        assert not decoded.rejections
        apply(graph, decoded)
        assert graph.maintainer.core_numbers() == table.cores()


def test_row_id_names_rows_in_a_file(cli):
    rows = [{"id": 1, "u": 1, "v": 2}, {"id": 2, "u": 2, "v": 1}, {"id": 1, "u": 3, "v": 4}]
    assert cli("cores", rows, "--row-id", "id").cores().keys() == set("1234")
    assert cli("cores", rows[::2], "--row-id", "id").cores().keys() == set("34")


def test_mongodb_rows_arrive_as_text(cli):
    row = {"_id": {"$oid": "65f0"}, "u": {"$numberLong": "12"}, "v": {"$oid": "abc"}}
    change = {"op": "c", "after": json.dumps(row), "source": {"ts_ms": 5}}
    assert cli("cores", [change], "--format", "debezium").cores() == {"12": 1, "abc": 1}
