"""A table's history, as each serializer and each tool's wrapper would write it."""

import io
import json

import fastavro
from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import SerializationContext
from google.protobuf import json_format, message_factory

from consumer.input.formats.proto_files import file_descriptor

PROTO = """syntax = "proto3";
message Item { optional int64 x = 1; optional string y = 2; optional int32 q = 3; }
message Party { optional int64 id = 1; }
message Row { optional int64 id = 1; Party payer = 2; optional string payee = 3;
  optional float amount = 4; optional bool active = 5;
  repeated string cards = 6; repeated Item items = 7; }
message Source { int64 ts_ms = 1; string table = 2; }
message Change { optional string op = 1; Row before = 2; Row after = 3; Source source = 4;
  optional string type = 5; Row data = 6; }
message Key { int64 id = 1; }"""


def record(name, **fields):
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    listed = [f | {"default": None} if isinstance(f["type"], list) else f for f in listed]
    return {"type": "record", "name": name, "namespace": "shop", "fields": listed}


ITEM = record("Item", x=["null", "long"], y=["null", "string"], q=["null", "int"])
ROW = record(
    "Row",
    id="long",
    payer=["null", record("Party", id=["null", "long"])],
    payee=["null", "string"],
    amount=["null", "float"],
    active=["null", "boolean"],
    cards=["null", {"type": "array", "items": "string"}],
    items={"type": "array", "items": ITEM},
)
SOURCE = record("Source", ts_ms="long", table="string")
AVRO = {
    "Key": record("Key", id="long"),
    "Row": ROW,
    "Change": record(
        "Change",
        op=["null", "string"],
        before=["null", ROW],
        after=["null", "shop.Row"],
        source=["null", SOURCE],
        type=["null", "string"],
        data=["null", "shop.Row"],
    ),
}
MAXWELL = {"c": "insert", "u": "update", "d": "delete"}


def wrapped(wrapper, op, old, new):
    """Its values, each with the name of its schema."""
    if wrapper == "plain":
        return [("Row", new)]
    if wrapper == "maxwell":
        return [("Change", {"type": MAXWELL[op], "data": new or old})]
    change = {"op": op, "before": old, "after": new, "source": {"ts_ms": 1, "table": "t"}}
    if wrapper == "cloud event":
        change = {"specversion": "1.0", "iodebeziumop": op, "data": {"before": old, "after": new}}
    elif wrapper == "flattened":
        change = (new or old) | {"__deleted": str(op == "d").lower()}
    return [("Change", change), *[("Change", None)] * (op == "d")]


class Writers:
    """By name, functions from a schema's name and a value to bytes."""

    def __init__(self):
        self.client = SchemaRegistryClient.new_client({"url": "mock://"})
        messages = file_descriptor(PROTO, {}).message_types_by_name
        self._classes = {name: message_factory.GetMessageClass(messages[name]) for name in AVRO}
        in_header = {"schema.id.serializer": header_schema_id_serializer}
        self._avro = {name: AvroSerializer(self.client, json.dumps(s)) for name, s in AVRO.items()}
        self._by_guid = {
            n: AvroSerializer(self.client, json.dumps(s), conf=in_header) for n, s in AVRO.items()
        }
        self._proto = {
            name: ProtobufSerializer(c, self.client) for name, c in self._classes.items()
        }
        self._json = JSONSerializer('{"title": "Any", "type": "object"}', self.client)

    def answer(self, path):
        kind, name = path.split("/")[-2:]
        schema = (
            self.client.get_schema(int(name))
            if kind == "ids"
            else self.client.get_schema_by_guid(name)
        )
        return {"schema": schema.schema_str, "schemaType": schema.schema_type}

    def write(self, form, name, value, headers):
        context = SerializationContext(
            f"{form}-{name}", "key" if name == "Key" else "value", headers
        )
        if value is None:
            return None
        if form in ("avro", "avro by guid"):
            return (self._avro if form == "avro" else self._by_guid)[name](value, context)
        if form == "protobuf":
            return self._proto[name](json_format.ParseDict(value, self._classes[name]()), context)
        if form == "json schema":
            return self._json(value, context)
        if form == "avro's json":
            fastavro.json_writer(text := io.StringIO(), AVRO[name], [value])
            return text.getvalue().encode()
        if form == "outbox":
            value = json.dumps(value)
        return json.dumps(value if form == "json" else {"schema": None, "payload": value}).encode()
