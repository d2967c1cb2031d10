"""Records mean what their writers meant: one small case of each kind."""

import base64
import json
import random
import uuid
from datetime import datetime

import pytest

from consumer.input.mapping.decoder import Decoder, Past
from consumer.values.errors import SettingsError
from tests.consumer.topics import read, registry_of, settings_of
from tests.oracle import GRAPHS

UNAVAILABLE = "__debezium_unavailable_value"
DEBEZIUM = ["--format=debezium", "--edge=a,b"]
ITEMS = [{"x": 1, "y": 2, "q": 5}, {"x": 3, "y": 4, "q": 0}, {"x": 5, "q": 9}]


def change(op, after=None, before=None, table="t", **source):
    return {
        "op": op,
        "before": before,
        "after": after,
        "source": {"ts_ms": 1, "table": table, **source},
    }


@pytest.mark.parametrize(
    ("flags", "record", "edges"),
    [
        (["--edge=i.x,i.y"], {"i": ITEMS}, {"1 2", "3 4"}),
        (["--u-field=i.x", "--v-field=i.y"], {"i": ITEMS[:2]}, {"1 2", "3 4"}),
        (["--edge=o.i.x,o.i.y"], {"o": [{"i": ITEMS[:1]}, {"i": [ITEMS[1:]]}]}, {"1 2", "3 4"}),
        (
            ["--edge=o.id,o.i.x"],
            {"o": [{"id": 7, "i": ITEMS[:2]}, {"id": 8, "i": ITEMS[2:]}]},
            {"1 7", "3 7", "5 8"},
        ),
        (["--edge=i.x,j.y"], {"i": ITEMS[:2], "j": ITEMS[:2]}, {"1 2", "1 4", "2 3", "3 4"}),
        (["--edge=i.x,i.x"], {"i": ITEMS}, {"1 3", "1 5", "3 5"}),
        (["--edge=i.x,i.x", "--where=i.q > 0"], {"i": ITEMS}, {"1 5"}),
        (["--edge=i.x,i.y", "--where=i.q > 0"], {"i": ITEMS}, {"1 2"}),
        (["--edge=u,i.x", "--where=i.y is null"], {"u": 9, "i": ITEMS}, {"5 9"}),
        (["--edge=u,c", "--where=c != 2"], {"u": 9, "c": [1, 2]}, {"1 9"}),
        (["--edge=u,v", "--where=tags = x"], {"u": 1, "v": 2, "tags": ["w", "x"]}, {"1 2"}),
        (["--edge=u,v", "--where=tags != x"], {"u": 1, "v": 2, "tags": ["w", "x"]}, set()),
        (["--edge=m.a.b,m.c.d.e"], {"m": {"a.b": 1, "c": {}, "c.d": {"e": 2}}}, {"1 2"}),
        (["--edge=u,doc.v"], {"u": 1, "doc": '{"v": 2}'}, {"1 2"}),
        (
            ["--edge=p.id,c"],
            {"p": {"shop.User": {"id": {"long": 1}}}, "c": {"array": [{"string": "x"}]}},
            {"1 x"},
        ),
        (["--edge=a,b"], {"a": {"$binary": "AQI=", "$type": "04"}, "b": 2}, {"2 AQI="}),
        (["--edge=a,b"], {"a": 1, "b": 2, "op": "update"}, {"1 2"}),
        (["--edge=a,b"], {"a": 1, "b": 2, "op": "delete"}, set()),
        (
            ["--edge=id,b", "--where=type = paid"],
            {"specversion": "1.0", "id": "e", "type": "paid", "data": {"id": 1, "b": 2}},
            {"1 2"},
        ),
        (["--edge=data.a,data.b"], {"specversion": "1.0", "data": {"a": 1, "b": 2}}, {"1 2"}),
        (["--edge=a,b", "--edge=a,c", "--missing=NA,-1"], {"a": 1, "b": "NA", "c": -1}, set()),
        (["--missing=NA"], {"u": 1, "v": "NA"}, set()),
        ([], {"u": 1, "v": "NA"}, {"1 NA"}),
    ],
)
def test_a_records_edges(flags, record, edges):
    assert read(flags, [record])[1:3] == (edges, [])


@pytest.mark.parametrize(
    ("test", "passing", "failing"),
    [
        ("f = true", [True, 1, "TRUE", "1", {"boolean": True}], [False, 0, 2, "yes", None]),
        ("f != true", [False, 0, "false"], [True, 1, None]),
        ("f = 0", [False, 0, 0.0], [True, None]),
        ("f = 'true'", ["true", True], [1, "TRUE"]),
        ("f is null", [None], [0, "", [], {}]),
        ("f IS NOT NULL", [0, "", False], [None]),
        (
            "f within 10.0.0.0/8",
            ["10.1.2.3", "::ffff:10.0.0.1", "10.0.0.1/32"],
            ["11.0.0.1", "x", None],
        ),
        (
            "f not within (10.0.0.0/8, fc00::/7)",
            ["11.0.0.1", "2001:db8::1"],
            ["fd00::1", "10.0.0.0", None],
        ),
        ("f like test-*", ["test-", "test-1\n2"], ["Test-1", "a test-", None]),
        ("f not like '1?=*'", [12, "2x="], ["12=3", None]),
        ("f same as u", [1, "1", 1.0], ["01", 2, None]),
        ("f not same as u", [2, "01"], [1, None]),
        ("f = u", ["u"], [1]),
    ],
)
def test_tests(test, passing, failing):
    records = [{"u": 1, "v": 100 + n, "f": value} for n, value in enumerate(passing + failing)]
    found = read(["--where", test], records)
    assert (found.edges, found.reasons) == ({f"1 {100 + n}" for n in range(len(passing))}, [])


@pytest.mark.parametrize(
    ("test", "better"),
    [("ip = 10.0.0.0/8", "ip within"), ("ip in (test*)", "ip like"), ("u != v", "u not same as v")],
)
def test_a_pattern_that_is_taken_as_text_gets_a_warning(test, better):
    record = {"u": 1, "v": 2, "ip": "10.0.0.1"}
    assert any(better in warning for warning in read(["--where", test], [record]).warnings)
    assert not any("plain text" in w for w in read(["--where", "ip != 'te*'"], [record]).warnings)
    with pytest.raises(SettingsError, match="network"):
        read(["--where", "ip within home"], [])


@pytest.mark.parametrize(
    ("value", "zone", "moment"),
    [
        ([2026, 3, 1], "UTC", "2026-03-01T00:00Z"),
        ([2026, 3, 1, 12, 30], "+02:00", "2026-03-01T10:30Z"),
        ([2026, 3, 1, 12, 0, 1, 5_000_000], "UTC", "2026-03-01T12:00:01.005Z"),
        ({"year": 2026, "month": 3, "day": 1}, "Asia/Tokyo", "2026-02-28T15:00Z"),
        ({"seconds": "1700000000", "nanos": 7_000_000}, "Asia/Tokyo", "2023-11-14T22:13:20.007Z"),
        ("2024-01-02Z", "Asia/Tokyo", "2024-01-02T00:00Z"),
        ("2024-01-02+02:00", "UTC", "2024-01-01T22:00Z"),
        ("2025-07-01 12:00:00", "Europe/Paris", "2025-07-01T10:00Z"),
        ("2025-07-01T12:00:00Z", "Europe/Paris", "2025-07-01T12:00Z"),
        ("2025-10-26T02:30:00", "Europe/Paris", "2025-10-26T00:30Z"),  # which comes twice
        ("2025-03-30T02:30:00", "Europe/Paris", "2025-03-30T01:30Z"),  # which never comes
        (1_700_000_000_000, "Europe/Paris", "2023-11-14T22:13:20Z"),
    ],
)
def test_times(value, zone, moment):
    decoded = Decoder(*settings_of(["--ts-zone", zone])).decode(
        [json.dumps({"u": 1, "v": 2, "ts": value}).encode()]
    )
    assert decoded.events.time.tolist() == [
        round(datetime.fromisoformat(moment).timestamp() * 1000)
    ]


def test_binary_keys_never_collide():
    rng = random.Random(1)
    keys = [n.to_bytes(8) for n in range(590_000, 690_000)] + [
        (0x01220022 + (n << 24)).to_bytes(8) for n in range(9)
    ]
    keys += [b"\0" + rng.randbytes(15) for _ in range(20)]
    schemas = {"/schemas/ids/1": {"schema": '{"type": "array", "items": "long"}'}}
    keys += [bytes([0, 0, 0, 0, 1, *rest]) for rest in ([2, 2, 0], [0x80, 0x80, 0], [0x80, 0, 7])]
    with registry_of(schemas.get) as url:
        for flags in ([], ["--schema-registry", url]):
            found = read(
                ["--edges=rows", *flags],
                [(key, {"u": n, "v": -1 - n}) for n, key in enumerate(keys)],
            )
            assert (len(found.edges), found.reasons) == (len(keys), [])


@pytest.mark.parametrize(
    "unknown",
    [
        UNAVAILABLE,
        base64.b64encode(UNAVAILABLE.encode()).decode(),
        list(UNAVAILABLE.encode()),
        [UNAVAILABLE],
        {UNAVAILABLE: UNAVAILABLE},
        [str(uuid.uuid3(type("NoNamespace", (), {"bytes": b""}), UNAVAILABLE))],
    ],
)
@pytest.mark.parametrize(
    "flags", [["--edge=a,c"], ["--edge=a,c.d"], ["--edge=a,b", "--where=c != x"]]
)
def test_a_placeholder_is_no_value(unknown, flags):
    row = {"a": 1, "b": 2, "c": {"d": 2} if "c.d" in flags[0] else 2}
    found = read(
        ["--format=debezium", *flags],
        [(1, change("c", row)), (1, change("u", row | {"c": unknown}))],
    )
    assert found.edges == {"1 2"} and "REPLICA IDENTITY FULL" in found.reasons[0]


def test_the_zeros_of_a_delete_are_no_values():
    rows = [
        ({"id": n}, change("c", {"id": n, "no": no, "a": n, "b": 9})) for n, no in ((1, 7), (2, 0))
    ]
    bare = ({"id": 1}, change("d", before={"id": 1, "no": 0, "a": 0, "b": 0, "state": "default"}))
    found = read([*DEBEZIUM, "--row-id=no"], [*rows, bare])
    assert found.edges == {"1 9", "2 9"} and "REPLICA IDENTITY FULL" in found.reasons[0]
    whole = ({"id": 2}, change("d", before={"id": 2, "no": 0, "a": 2, "b": 9}))
    assert read([*DEBEZIUM, "--row-id=no"], [*rows, whole])[1:3] == ({"1 9"}, [])

    key, flags = {"a": 1, "b": 2}, [*DEBEZIUM, "--edges=set", "--where=state = on"]
    made = (key, change("c", key | {"state": "on"}))
    assert (
        "state is unknown"
        in read(flags, [made, (key, change("d", before=key | {"state": ""}))]).reasons[0]
    )
    assert not read(
        flags, [(key, change("d", before=key | {"state": ""}, connector="mysql"))]
    ).reasons
    half = ({"a": 1}, change("d", before={"a": 1, "b": 0}))
    assert "b is unknown" in read([*DEBEZIUM, "--edges=set"], [half]).reasons[0]


def test_only_a_topics_one_table_can_be_truncated():
    row, truncate = (1, change("c", {"a": 1, "b": 2})), change("t")
    assert read(DEBEZIUM, [row, truncate])[1:3] == (set(), [])
    for other in ({"table": "other"}, {"schema": "other"}):
        found = read(DEBEZIUM, [row, change("t", **other)])
        assert found.edges == {"1 2"} and "skipped.operations" in found.reasons[0]
    assert read(DEBEZIUM, [row, truncate], past=Past(tables=["t", "older"])).edges == {"1 2"}


def test_other_tools_changes():
    flags = ["--edge=data.a,data.b", "--op-field=type"]
    maxwell = [
        ({"pk.id": 1}, {"type": "bootstrap-start", "data": {}}),
        ({"pk.id": 1}, {"type": "bootstrap-insert", "data": {"id": 1, "a": 1, "b": 2}}),
        (
            {"pk.id": 2},
            {"type": "update", "data": {"id": 2, "a": 1, "b": 3}, "old": {"id": 1, "b": 2}},
        ),
    ]
    assert read([*flags, "--edges=rows"], maxwell)[1:3] == ({"1 3"}, [])
    assert "--edges rows" in read(flags, maxwell).reasons[0]
    assert "--op-field type" in read(flags[:1], maxwell[1:]).warnings[0]

    rows = [{"id": str(n), "a": str(n), "b": "9"} for n in range(4)]
    canal = [
        {"type": "INSERT", "data": rows[:3], "isDdl": False},
        {"type": "CREATE", "data": None, "isDdl": True},
        {"type": "UPDATE", "data": [rows[0], rows[3]], "old": [{"x": "1"}, {"id": "2"}]},
        {"type": "DELETE", "data": rows[1:2]},
    ]
    assert read([*flags, "--row-id=data.id"], canal)[1:3] == ({"0 9", "3 9"}, [])

    steps = [
        ("create-table", None),
        ("load", rows[0]),
        ("truncate-table", None),
        ("insert", rows[1]),
    ]
    dms = [{"data": row, "metadata": {"operation": op, "table-name": "t"}} for op, row in steps]
    flags = ["--edge=data.a,data.b", "--op-field=metadata.operation", "--row-id=data.id"]
    assert read(flags, dms)[1:3] == ({"1 9"}, [])
    assert (
        "--format debezium"
        in read(["--edge=before.a,before.b"], [change("d", before=rows[0])]).reasons[0]
    )


def test_row_ids_are_scoped_by_graph():
    flags = ["--row-id=id", "--graph-field=t"]
    rows = [{"t": graph, "id": 1, "u": 1, "v": 2} for graph in "ab"]
    assert read(flags, rows).edges == {"a/1 a/2", "b/1 b/2"}
    assert read(flags, [*rows, ({"t": "a", "id": 1}, None)]).edges == {"b/1 b/2"}
    assert "key lacks t" in read(flags, [*rows, ({"id": 1}, None)]).reasons[0]


def test_lists_that_multiply_are_refused_quickly():
    record = {"a": list(range(20_000)), "b": [None] * 20_000}
    assert "too many ways" in read(["--edge=a,b"], [record]).reasons[0]


CASES = [
    path
    for kind in ("topics", "ids")
    for path in sorted(GRAPHS.parent.glob(f"cases/{kind}/*.json"))
]


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_recorded_topics(path):
    def raw(part):
        return base64.b64decode(part["b64"]) if isinstance(part, dict) else part and part.encode()

    case = json.loads(path.read_text())
    records = [
        (
            raw(r["key"]),
            raw(r["value"]),
            {n: base64.b64decode(v) for n, v in r.get("headers", {}).items()},
        )
        for r in case["records"]
    ]
    with registry_of((case.get("registry") or {}).get) as url:
        found = read(
            case["flags"] + ["--schema-registry", url] * bool(case.get("registry")), records
        )
    assert {"cores": found.cores, "dead_letters": bool(found.reasons)} in case["outcomes"], found
