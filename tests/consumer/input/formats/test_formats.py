"""Each compiled reader against the plain library, on sound records and on damaged ones."""

import io
import json
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import fastavro
import pytest
from google.protobuf import message_factory
from google.protobuf.json_format import MessageToDict
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.input.formats._avro import AvroFormat
from consumer.input.formats._json import JsonFormat
from consumer.input.formats._protobuf import ProtobufFormat
from consumer.input.formats.proto_files import file_descriptor
from consumer.input.mapping.decoder import Decoder
from consumer.settings import Records, Semantics
from consumer.values.fields import RecordError
from tests.consumer.input.mapping.test_decoder import decode, near_json

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
INT32, INT64 = (st.integers(-(2**n), 2**n - 1) for n in (31, 63))
REAL, TEXT = st.floats(allow_nan=False, allow_infinity=False), st.text(max_size=8)


def damaged(data, count=3000):
    rng = random.Random(data)
    for _ in range(count):
        body, at = bytearray(data), rng.randrange(len(data))
        patch = rng.choice([b"", b"\0", b"\x7f", b"\xff" * 9, b'"', b"\\", rng.randbytes(2)])
        body[at : at + rng.choice([0, 1, 1, 9999])] = patch
        yield bytes(body)


def readable(format, values):
    """How many were read. The rest must be refused with a reason, and nothing worse."""
    count = 0
    for value in values:
        with suppress(RecordError):
            format.parse(value)
            count += 1
    return count


DOCUMENTS = st.recursive(
    st.none() | st.booleans() | st.integers() | REAL | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(TEXT, DOCUMENTS), st.booleans(), st.sampled_from([None, 1]))
def test_json_agrees_with_the_standard_library(document, escaped, indent):
    data = json.dumps(document, ensure_ascii=escaped, indent=indent).encode()
    assert JsonFormat(False).parse(data) == json.loads(data, parse_float=Decimal)


@settings(max_examples=500)
@given(near_json())
def test_json_refuses_what_the_standard_library_does(data):
    try:
        expected = json.loads(data.decode(), parse_float=Decimal)
    except ValueError:
        assert not data.strip() or not readable(JsonFormat(False), [data])
    else:
        assert JsonFormat(False).parse(data) == expected


def test_damaged_json():
    schema = {"type": "struct", "fields": [{"field": "n", "type": "bytes", "name": "Decimal"}]}
    row = {"n": "AQI=", "s": "é\n😀", "l": [1.5e3, None, {"x": True}]}
    data = json.dumps({"schema": schema, "payload": row}).encode()
    assert 0 < readable(JsonFormat(True), damaged(data)) < 3000


@given(
    st.datetimes(datetime(1971, 1, 1), datetime(9000, 1, 1)),
    st.integers(-14 * 60, 14 * 60),
    st.sampled_from("T "),
    st.sampled_from(["minutes", "seconds", "milliseconds", "microseconds"]),
)
def test_iso_times_agree_with_the_standard_library(time, minutes, separator, precision):
    text = time.replace(tzinfo=timezone(timedelta(minutes=minutes))).isoformat(separator, precision)
    expected = (datetime.fromisoformat(text) - EPOCH) // timedelta(milliseconds=1)
    assert decode({"u": 1, "v": 2, "ts": text.replace("+00:00", "Z")})[0][3] == expected


@pytest.mark.parametrize("text", ["2025-02-29T00:00:00Z", "2024-13-01", "2024-01-01T25:00:00Z"])
def test_impossible_times_are_rejected(text):
    assert text in decode({"u": 1, "v": 2, "ts": text})


AVRO_FIELDS = {
    "flag": ("boolean", st.booleans()),
    "small": ("int", INT32),
    "id": (["null", "long", "string"], st.none() | INT64 | TEXT),
    "ratio": ("float", st.floats(width=32, allow_nan=False)),
    "amount": ("double", REAL),
    "blob": ("bytes", st.binary(max_size=5)),
    "hash": ({"type": "fixed", "name": "Hash", "size": 3}, st.binary(min_size=3, max_size=3)),
    "kind": ({"type": "enum", "name": "Kind", "symbols": ["A", "B"]}, st.sampled_from("AB")),
    "tags": ({"type": "array", "items": "Kind"}, st.lists(st.sampled_from("AB"), max_size=3)),
    "extra": ({"type": "map", "values": "long"}, st.dictionaries(TEXT, INT64, max_size=2)),
    "price": (
        {"type": "bytes", "logicalType": "decimal", "precision": 20, "scale": 2},
        st.decimals(-(10**9), 10**9, places=2),
    ),
}
AVRO = {
    "type": "record",
    "name": "shop.Payment",
    "fields": [
        *({"name": name, "type": kind} for name, (kind, _) in AVRO_FIELDS.items()),
        {"name": "refund", "type": ["null", "Payment"]},
    ],
}


def payments(refund):
    return st.fixed_dictionaries({n: v for n, (_, v) in AVRO_FIELDS.items()} | {"refund": refund})


def avro(schema, record):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, schema, record)
    return out.getvalue()


@given(payments(st.none() | payments(st.none())))
def test_avro_agrees_with_fastavro(record):
    data, format = avro(AVRO, record), AvroFormat(AVRO)
    assert format.parse(data) == fastavro.schemaless_reader(io.BytesIO(data), AVRO)
    assert readable(format, [data[:-1], data + b"\0"]) == 0
    readable(format, damaged(data, 40))


def test_avro_keeps_the_limits():
    nest = {"type": "record", "name": "N", "fields": [{"name": "n", "type": ["null", "N"]}]}
    with pytest.raises(RecordError, match="nests deeper"):
        AvroFormat(nest).parse(b"\2" * 40 + b"\0")
    with pytest.raises(RecordError, match="holds over"):  # a trillion nulls take no bytes
        AvroFormat({"type": "array", "items": "null"}).parse(avro("long", 10**12) + b"\0")


PROTO = """
syntax = "proto3";
message Payment {
  enum Kind { CARD = 0; WIRE = 1; }
  int32 small = 1;  int64 id = 2;  uint64 big = 3;  sint64 zigzag = 4;  fixed32 four = 5;
  sfixed64 eight = 6;  double amount = 7;  bool flag = 8;  string name = 9;  Kind kind = 10;
  optional int32 maybe = 11;  repeated sint32 packed = 12;  repeated string tags = 13;
  map<string, int32> extra = 14;  Payment refund = 15;
  oneof payer { string email = 16; int32 account = 17; }
}
"""
PROTO_FIELDS = {
    "small": INT32,
    "id": INT64,
    "big": st.integers(0, 2**64 - 1),
    "zigzag": INT64,
    "four": st.integers(0, 2**32 - 1),
    "eight": INT64,
    "amount": REAL,
    "flag": st.booleans(),
    "name": TEXT,
    "kind": st.sampled_from(["CARD", "WIRE"]),
    "maybe": INT32,
    "packed": st.lists(INT32, max_size=3),
    "tags": st.lists(TEXT, max_size=3),
    "extra": st.dictionaries(TEXT, INT32, max_size=2),
    "email": TEXT,
    "account": INT32,
}
FLAT = st.fixed_dictionaries({}, optional=PROTO_FIELDS)


@pytest.fixture(scope="module")
def proto():
    descriptor = file_descriptor(PROTO, {})
    payment = message_factory.GetMessageClass(descriptor.message_types_by_name["Payment"])
    return ProtobufFormat(descriptor), payment


def comparable(row):
    """The library's dictionaries have 64-bit integers as text, and leave unset fields out."""
    return {
        name: comparable(value) if name == "refund" else
        int(value) if name in ("id", "big", "zigzag", "eight") else value
        for name, value in row.items()
        if value is not None
    }  # fmt: skip


@given(st.fixed_dictionaries({}, optional=PROTO_FIELDS | {"refund": FLAT}), FLAT | st.just({}))
def test_protobuf_agrees_with_its_library(proto, first, second):
    """Two messages end to end are one message, in which later fields win and lists join."""
    format, payment = proto
    data = payment(**first).SerializeToString() + payment(**second).SerializeToString()
    expected = MessageToDict(payment.FromString(data), always_print_fields_with_no_presence=True)
    assert comparable(format.parse(b"\0" + data)) == comparable(expected)
    readable(format, damaged(b"\0" + data, 40))


def test_protobuf_keeps_the_limit_on_nesting(proto):
    format, payment = proto
    inner = outer = payment()
    for _ in range(40):
        inner = inner.refund
        inner.small = 1
    with pytest.raises(RecordError, match="nests deeper"):
        format.parse(b"\0" + outer.SerializeToString())


@pytest.mark.parametrize(
    ("prefix", "vendor"), [(b"\3\0" + bytes(range(16)), "Glue"), (bytes(8) + b"\7", "Apicurio")]
)
def test_other_vendors_framing_is_read_or_named(prefix, vendor):
    decoded = Decoder(Records(), Semantics()).decode([prefix + b'{"u":1,"v":2}', prefix + b"\2\4"])
    assert len(decoded.events) == 1
    assert vendor in decoded.rejections[0].reason
