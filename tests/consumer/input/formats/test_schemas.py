"""Schemas as registries really hold them. These need nothing beyond a plain install."""

import base64
import json
import struct

import pytest

from consumer.values.errors import CredentialsError
from devtools.jvm import free_port
from tests.consumer.topics import read, registry_of

PAIR = b"\x08\x01\x10\x02"  # fields 1 and 2 of a message
LONGS = [{"name": "a", "type": "long"}, {"name": "b", "type": "long"}]
AVRO_PAIR = {"schema": json.dumps({"type": "record", "name": "P", "fields": LONGS})}


def framed(body, schema_id=1):
    return b"\0" + schema_id.to_bytes(4) + body


def with_schema(schema, flags, *values):
    kind = "PROTOBUF" if isinstance(schema, str) else "AVRO"
    text = schema if isinstance(schema, str) else json.dumps(schema)
    with registry_of({"/schemas/ids/1": {"schemaType": kind, "schema": text}}.get) as url:
        found = read(["--edge=a,b", "--schema-registry", url, *flags], map(framed, values))
    assert not found.reasons
    return found.edges


def message(more, head='syntax = "proto3";', label=""):
    return f"{head} message M {{ {label} int64 a = 1; {label} int64 b = 2; {more} }}"


def test_confluents_decimal_and_options():
    imports = (
        'syntax = "proto3"; import "confluent/meta.proto"; import "confluent/type/decimal.proto";'
    )
    meta = (
        '[(confluent.field_meta) = { params: [ { key: "a;]", value: "2" } ] }, deprecated = true]'
    )
    schema = message(f"option (other.thing).x = 1; confluent.type.Decimal d = 3 {meta};", imports)
    amount = b"\x1a\x05\x0a\x01\x7b\x18\x02"  # 123, at a scale of 2
    assert with_schema(schema, ["--where=d = 1.23"], b"\0" + PAIR + amount) == {"1 2"}


def test_a_map_as_it_is_printed():
    entry = "message TagsEntry { option map_entry = true; string key = 1; string value = 2; }"
    schema = message(f"repeated .M.TagsEntry tags = 3; {entry}")
    assert with_schema(
        schema, ["--where=tags.k = v"], b"\0" + PAIR + b"\x1a\x06\x0a\x01k\x12\x01v"
    ) == {"1 2"}


def test_any_number_of_optional_fields_and_oneofs():
    fields = " ".join(
        f"oneof o{n} {{ int32 x{n} = {2 * n}; int32 y{n} = {2 * n + 1}; }}" for n in range(2, 70)
    )
    both = b"\x20\x01" + b"\xa0\x08\x01"  # x2 and x66
    assert with_schema(message(fields), ["--where=x66 = 1"], b"\0" + PAIR + both) == {"1 2"}


def test_javas_message_indexes_leave_out_maps():
    inner = "message Other { string c = 1; } message Pair { int64 a = 1; int64 b = 2; }"
    schema = f'syntax = "proto3"; message Outer {{ map<string, string> m = 1; {inner} }}'
    assert with_schema(schema, [], b"\x04\x00\x02" + PAIR) == {"1 2"}
    assert with_schema(schema, [], b"\x04\x00\x04" + PAIR) == {"1 2"}  # as a descriptor counts


def test_an_unset_proto2_field_has_its_default():
    more = 'optional string s = 3 [default = "on"]; optional bool f = 4; optional int64 c = 5;'
    schema = message(more, 'syntax = "proto2";', "required")
    tests = ["--where=s = on", "--where=f = false", "--where=c is null", "--edge=a,c"]
    assert with_schema(schema, tests, b"\0" + PAIR) == {"1 2"}


@pytest.mark.parametrize(
    ("test", "passes"),
    [(">= 0.7", True), ("= 0.7", True), ("> 0.7", False), ("< 0.70000001", True)],
)
def test_a_32_bit_float_is_the_decimal_that_was_written(test, passes):
    single, flags = struct.pack("<f", 0.7), [f"--where=f {test}"]
    record = {"type": "record", "name": "P", "fields": [*LONGS, {"name": "f", "type": "float"}]}
    assert bool(with_schema(record, flags, b"\2\4" + single)) == passes
    assert (
        bool(with_schema(message("float f = 3;"), flags, b"\0" + PAIR + b"\x1d" + single)) == passes
    )


def test_avro_that_java_accepts():
    kind = {"type": "enum", "name": "x.Kind", "symbols": ["a-b"], "default": "none"}
    fields = [
        {"name": "k", "type": kind, "default": 7},
        {"name": "same", "type": {"type": "Kind"}},
        {"name": "d", "type": {"type": "bytes", "logicalType": "decimal", "scale": "x"}},
        {"name": "n", "type": ["null", "double"], "default": float("nan")},
    ]
    schema = {"type": "record", "name": "P", "namespace": "x", "fields": LONGS + fields}
    assert with_schema(schema, ["--where=same = a-b"], b"\2\4\0\0\0\0") == {"1 2"}


def test_a_guid_in_a_header_with_message_indexes():
    guid = "00000000-0000-0000-0000-000000000007"
    header = {"__value_schema_id": b"\1" + (7).to_bytes(16) + b"\0"}
    with registry_of(
        {f"/schemas/guids/{guid}": {"schemaType": "PROTOBUF", "schema": message("")}}.get
    ) as url:
        assert read(["--edge=a,b", "--schema-registry", url], [(None, PAIR, header)]).edges == {
            "1 2"
        }


def test_several_urls_a_context_and_a_token():
    with registry_of({"/contexts/.team/schemas/ids/1": AVRO_PAIR}.get, token="sesame") as url:
        flags = ["--edge=a,b", f"--schema-registry=http://127.0.0.1:{free_port()},{url}"]
        flags += ["--schema-registry-context=team"]
        assert read([*flags, "--schema-registry-token=sesame"], [framed(b"\2\4")]).edges == {"1 2"}
        with pytest.raises(CredentialsError):
            read(flags, [framed(b"\2\4")])


def test_an_id_that_no_registry_gives_out_is_not_asked_for():
    asked = []
    with registry_of(asked.append) as url:
        found = read(["--schema-registry", url], [framed(b"abc", 1 << 31), framed(b"abc", 0)])
    assert (len(found.reasons), asked) == (2, [])


def test_a_descriptor_in_base64():
    from consumer.input.formats.proto_files import file_descriptor

    schema = base64.b64encode(file_descriptor(message(""), {}).serialized_pb).decode()
    assert with_schema(schema, [], b"\0" + PAIR) == {"1 2"}
