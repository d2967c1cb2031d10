import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.input.mapping.decoder import Decoder
from consumer.settings import Records, Semantics
from consumer.values.fields import NO_TIME
from maintainer import Op

SCHEMA = json.loads((Path(__file__).parents[4] / "consumer/schemas/input.schema.json").read_text())
INSERT, REMOVE = Op.INSERT, Op.REMOVE


def listed(decoded):
    events = decoded.events
    ends = events.ends.to_array().tolist()
    return [*zip(events.op.tolist(), ends[::2], ends[1::2], events.time.tolist(), strict=True)]


def decode(value, **options):
    value = value if isinstance(value, bytes) else json.dumps(value).encode()
    decoded = Decoder(Records(**options), Semantics()).decode([value])
    if decoded.rejections:
        assert not len(decoded.events)
        return decoded.rejections[0].reason
    return listed(decoded)


@pytest.mark.parametrize(
    ("record", "events"),
    [
        ({"u": 42, "v": "42"}, [(INSERT, 42, 42, NO_TIME)]),
        ({"op": "remove", "u": "042", "v": "-0", "ts": 5}, [(REMOVE, "042", "-0", 5)]),
        ({"op": "remove_vertex", "u": "é"}, [(Op.REMOVE_VERTEX, "é", "é", NO_TIME)]),
        ([{"u": 2**53 + 1, "v": 2**63}], [(INSERT, 2**53 + 1, str(2**63), NO_TIME)]),
        ({"u": 2**64 + 1, "v": -(2**63)}, [(INSERT, str(2**64 + 1), -(2**63), NO_TIME)]),
        (
            {"u": 10**40 + 1, "v": -(2**63) - 1},
            [(INSERT, str(10**40 + 1), str(-(2**63) - 1), NO_TIME)],
        ),
        ({"u": 1, "v": 2, "ts": "1970-01-01T02:00:01.5+02:00"}, [(INSERT, 1, 2, 1500)]),
        ({"u": 1, "v": 2, "source": "web", "ts": "1970-01-02"}, [(INSERT, 1, 2, 86_400_000)]),
        ([], []),
    ],
)
def test_standard_records(record, events):
    jsonschema.validate(record, SCHEMA)
    assert decode(record) == events


@pytest.mark.parametrize(
    ("record", "options"),
    [
        ({"OP": "Delete", "Src": 1, "DST": 2, "ts": 3000}, {}),
        ({"op": "delete", "source": 1, "target": 2, "timestamp": 3}, {"ts_unit": "s"}),
        ({"op": "remove", "u": 1, "v": 2, "ts": 3_000_000_999}, {"ts_unit": "ns"}),
        ({"op": "remove", "u": 1, "v": 2, "ts": 3.0004}, {"ts_unit": "s"}),
        (b'\0\0\0\0\x2a{"op":"remove","u":1,"v":2,"ts":3000}', {}),
        (
            {"kind": "remove", "from": {"id": 1}, "to.id": 2, "at": {"ms": "3000"}, "u": 9},
            {"op_field": "kind", "u_field": "from.id", "v_field": "to.id", "ts_field": "at.ms"},
        ),
    ],
)
def test_other_spellings(record, options):
    assert decode(record, **options) == [(REMOVE, 1, 2, 3000)]


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        ({"u": True, "v": 1}, "u is true"),
        ({"u": None, "v": 1}, "u is null"),
        ({"u": 1, "v": 1.5}, "v is 1.5"),
        ({"u": "", "v": 1}, "non-empty"),
        ({"u": "x" * 1025, "v": 1}, "limit is 1024"),
        ({"u": 1}, "no field 'v'"),
        ({"op": "upsert", "u": 1, "v": 2}, "op is 'upsert'"),
        ({"op": "remove_vertex", "u": 1, "v": 2}, "u alone"),
        ({"u": 1, "v": 2, "ts": True}, "ts is true"),
        ([{"u": 1, "v": 2}, 3], "event 2 of the array"),
        ({"op": "c", "after": {"u": 1, "v": 2}}, "--format debezium"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_schema_refuses_is_rejected(record, reason):
    assert not jsonschema.Draft202012Validator(SCHEMA).is_valid(record)
    assert reason in decode(record)


def test_an_array_may_be_as_long_as_the_schema_says():
    assert SCHEMA["oneOf"][1]["maxItems"] == 100_000
    assert len(decode([{"u": 1, "v": 2}] * 100_000)) == 100_000
    assert "limit is 100000" in decode([{"u": 1, "v": 2}] * 100_001)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (b'{"u":1e30,"v":2}', "u is 1e30"),
        (b'{"u":1,"v":2,"ts":"01/02/2024"}', "--ts-format"),
        (b'{"u":"\\ud800","v":2}', "not valid JSON"),
        (b'{"u":1,"v":2,"x":' + b"[" * 32 + b"]" * 32 + b"}", "nests deeper"),
        (b'{"x":' + b"[" * 1010 + b"]" * 1010 + b',"x":0,"u":1.5,"v":2}', "nests deeper"),
        (b"[" * 100_000, "nests deeper"),
        (b" " * (9 << 20), "over the limit"),
        (b"\0\0\0\0\7\x54\x0aalice", "--schema-registry"),
        (b"\0\0\0\0\7\0\x08\x2a\x12\x05alice", "--schema-registry"),
        (b"\x08\x2a\x12\x05alice", "Protobuf"),
        (b"Obj\x01\x04", "Avro container"),
        ('{"u":1}'.encode("utf-16"), "UTF-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_reasons_name_the_cause(value, reason):
    assert reason in decode(value)


@pytest.mark.parametrize("wrapped", [False, True])
def test_debezium(wrapped):
    def change(op, before=None, after=None):
        payload = op and {
            "op": op,
            "before": before,
            "after": after,
            "source": {"ts_ms": 7},
            "ts_ms": 9,
        }
        return decode({"schema": {}, "payload": payload} if wrapped else payload, format="debezium")

    row, moved = {"id": 5, "src": 1, "dst": 2}, {"id": 5, "src": 1, "dst": 3}
    assert change("c", after=row) == change("r", after=row) == [(INSERT, 1, 2, 7)]
    assert change("d", row) == [(REMOVE, 1, 2, 7)]
    assert change("u", row, moved) == [(REMOVE, 1, 2, 7), (INSERT, 1, 3, 7)]
    assert change("u", row, {"src": 2, "dst": 1}) == change(None) == []
    for before in (None, {"id": 5}, {"src": None, "dst": None}, {"src": 0, "dst": 0}):
        assert "REPLICA IDENTITY" in change("d", before)
        assert "REPLICA IDENTITY" in change("u", before, moved)
    assert "truncated" in change("t")


def test_kafka_timestamps_stand_in_and_the_future_is_refused_under_a_window():
    decoder = Decoder(Records(), Semantics(window=60, max_future=10), clock=lambda: 100)
    values = [b'{"u":1,"v":2}', None, b'{"u":1,"v":2,"ts":110001}', b'{"u":1,"v":2,"ts":110000}']
    decoded = decoder.decode(values, np.array([7, 8, 9, 10]))
    assert (decoded.events.time.tolist(), decoded.skipped) == ([7, 110_000], 1)
    assert [(index, "future" in reason) for index, reason in decoded.rejections] == [(2, True)]


@pytest.mark.parametrize(
    "value",
    [
        b'{"u":3.0,"v":"2","ts":1766207000000}',
        b'{"u":3,"v":2,"ts":1766207000000000}',
        b'{"u":3,"v":2,"score":NaN,"top":-Infinity,"ts":1766207000000}',
        b'{"u":3,"v":2,"ts":"2025-12-20T06:03:20+01:00[Europe/Paris]"}',
        json.dumps('{"u":3,"v":2,"ts":1766207000000}').encode(),
        b'{"schema":{"type":"struct"},"payload":{"u":3,"v":2,"ts":1766207000000}}',
    ],
)
def test_what_other_programs_write_around_an_event(value):
    assert decode(value) == [(INSERT, 3, 2, 1766207000000)]


def test_two_lines_in_one_record():
    assert decode(b'{"u":1,"v":2}\n{"u":2,"v":3}\n') == decode([{"u": 1, "v": 2}, {"u": 2, "v": 3}])


KEYS = st.sampled_from(
    ["u", "v", "op", "ts", "g", "U", "src", "Dst", "timestamp", "TS", "x", "\\u0075", ""]
)
NUMBERS = [
    "0",
    "-0",
    "7",
    "-7",
    "07",
    "1.5",
    "1.",
    "1e3",
    "-",
    str(2**63),
    str(-(2**63)),
    "9" * 20,
    "9" * 400,
]
TEXTS = [
    "",
    "a",
    "7",
    "-0",
    "é",
    "\\n",
    "\x1f",
    "\x7f",
    "add",
    "ADD",
    "remove",
    "remove_vertex",
    "x" * 1025,
]
VALUES = st.sampled_from([*NUMBERS, *(f'"{t}"' for t in TEXTS), "true", "nul", "null", "[]", "{}"])
GOOD = st.sampled_from(["1", "22", '"b"', '"3"'])


@st.composite
def near_json(draw):
    def event():
        pairs = [(name, draw(GOOD | GOOD | VALUES)) for name in ("u", "v", "g")]
        pairs = draw(st.permutations(pairs + draw(st.lists(st.tuples(KEYS, VALUES), max_size=2))))
        space = draw(st.sampled_from(["", " ", "\n"]))
        return "{" + ",".join(f'{space}"{key}":{space}{value}' for key, value in pairs) + "}"

    count = draw(st.integers(0, 2))
    data = bytearray(
        (f"[{','.join(event() for _ in range(count))}]" if count else event()).encode()
    )
    if draw(st.integers(0, 2)) == 0:
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.sampled_from([0, 1, 9999]))] = draw(
            st.sampled_from([b"", b"\0", b",", b'"', b"}", b"\xff"])
        )
    return bytes(data)


@settings(max_examples=600)
@given(
    values=st.lists(near_json() | st.binary(max_size=20), min_size=1, max_size=4),
    records=st.builds(
        Records,
        ts_unit=st.sampled_from(["s", "ms", "ns"]),
        u_field=st.sampled_from([None, "U", "x"]),
    ),
    graph_field=st.sampled_from([None, "g", "u"]),
)
def test_a_record_is_read_alike_whatever_is_beside_it(values, records, graph_field):
    semantics = Semantics(graph_field=graph_field)
    together = Decoder(records, semantics).decode(values)
    alone = [Decoder(records, semantics).decode([value]) for value in values]
    assert listed(together) == [event for one in alone for event in listed(one)]
    assert together.rejections == [
        (at, reason) for at, one in enumerate(alone) for _, reason in one.rejections
    ]
    assert together.skipped == sum(one.skipped for one in alone)
