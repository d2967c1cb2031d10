"""Records from confluent-kafka's own serializers, and schemas in a real registry."""

import json
import signal
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import SerializationContext
from google.protobuf import message_factory

from consumer.input.formats.proto_files import file_descriptor
from consumer.values.errors import CredentialsError
from devtools.registry import API
from devtools.worker_process import eventually
from tests.kafka.harness import churn
from tests.oracle import Model, cores_of
from tests.sources.gateway import gateway, self_signed

pytestmark = pytest.mark.xdist_group("sources")

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
PAIRS = [(event["u"], event["v"]) for event in churn(240, vertices=30)]
FLAGS = ["--edge=user:user.id,device:device", "--where=amount > 1.5", "--ts-field=at"]
USER = """syntax = "proto3"; package shop; message User { int64 id = 1; }"""
PAYMENT = """syntax = "proto3"; package shop;
import "shop/user.proto"; import "google/protobuf/timestamp.proto";
message Other { string name = 1; }
message Events {
  message Payment {
    User user = 1; oneof by { string device = 2; string till = 5; }
    double amount = 3; google.protobuf.Timestamp at = 4;
  }
}"""


@pytest.fixture
def client(registry):
    return SchemaRegistryClient({"url": registry.url})


def record(name, **fields):
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return json.dumps({"type": "record", "name": name, "namespace": "shop", "fields": listed})


def writer(serializer, topic, part="value"):
    return lambda value: serializer(value, SerializationContext(topic, part))


def test_every_format_in_one_topic_as_its_schemas_evolve(app, registry, client):
    client.register_schema(f"{app.id}-user", Schema(record("User", id="long"), "AVRO"))
    user = [SchemaReference("shop.User", f"{app.id}-user", 1)]
    money = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
    millis, micros = (
        {"type": "long", "logicalType": f"timestamp-{u}"} for u in ("millis", "micros")
    )
    first = record("Payment", user="shop.User", device="string", amount="double", at=millis)
    second = record(
        "Payment", at=micros, device=["null", "long", "string"], amount=money, user="shop.User"
    )
    old, new = (
        writer(AvroSerializer(client, Schema(text, "AVRO", user)), f"{app.id}-avro")
        for text in (first, second)
    )
    anything = '{"$schema":"http://json-schema.org/draft-07/schema#","title":"P","type":"object"}'
    as_json = writer(JSONSerializer(anything, client), f"{app.id}-json")
    events = file_descriptor(PAYMENT, {"shop/user.proto": USER}).message_types_by_name["Events"]
    payment = message_factory.GetMessageClass(events.nested_types_by_name["Payment"])
    as_proto = writer(ProtobufSerializer(payment, client), f"{app.id}-proto")
    writers = [
        old,
        lambda row: new(row | {"device": int(row["device"]), "amount": Decimal(row["amount"])}),
        lambda row: as_json(row | {"at": NOON.isoformat()}),
        lambda row: as_proto(payment(**row)),
    ]
    rows = [{"user": {"id": u}, "device": str(v), "amount": u % 5, "at": NOON} for u, v in PAIRS]
    app.send((None, writers[at // 60](row)) for at, row in enumerate(rows))
    app.send([(None, b"\0\0\1\0\0\2\4")])
    app.start(*FLAGS, "--schema-registry", registry.url)
    app.check(cores_of((f"user:{u}", f"device:{v}") for u, v in PAIRS if u % 5 > 1.5))
    assert {delta["ts"] for delta in app.deltas()} == {NOON.timestamp() * 1000}
    (letter,) = app.read(app.dead_letters)
    assert "does not know schema id 65536" in str(letter.headers())
    assert "--schema-registry" in app.run("preview", *FLAGS).stdout
    shown = app.run("preview", *FLAGS, "--schema-registry", registry.url).stdout
    assert "Avro" in shown and "user.id" in shown and "user:" in shown


def test_protobuf_registered_as_text(app, registry, client):
    text = """syntax = "proto3"; message Edge { int32 u = 1; int32 v = 2; }"""
    number = client.register_schema(f"{app.id}-text", Schema(text, "PROTOBUF"))
    edge = message_factory.GetMessageClass(file_descriptor(text, {}).message_types_by_name["Edge"])
    framing = b"\0" + number.to_bytes(4) + b"\0"
    app.send((None, framing + edge(u=u, v=v).SerializeToString()) for u, v in PAIRS)
    app.start("--schema-registry", registry.url)
    app.check(cores_of((str(u), str(v)) for u, v in PAIRS))


def test_a_row_keeps_its_key_when_the_keys_schema_changes(app, registry, client):
    keys = [writer(AvroSerializer(client, record(n, id="long")), app.id, "key") for n in "AB"]
    value = writer(AvroSerializer(client, record("Row", u="long", v="long")), app.id)
    app.create(partitions=1)
    app.send((keys[0]({"id": n}), value({"u": n, "v": n + 10})) for n in (1, 2, 3))
    app.send([(keys[1]({"id": 1}), None), (b'{"id":2}', value({"u": 7, "v": 8}))])
    app.start("--edges", "rows", "--schema-registry", registry.url)
    app.check(cores_of([("3", "13"), ("7", "8")]))


def send_edges(app, client):
    value = writer(AvroSerializer(client, record("Edge", u="long", v="long")), app.id)
    app.send((None, value({"u": u, "v": v})) for u, v in PAIRS)
    return Model().feed({"u": u, "v": v} for u, v in PAIRS).cores()


def test_a_registry_that_is_down_is_waited_for(app, registry, client):
    cores = send_edges(app, client)
    registry.process.send_signal(signal.SIGSTOP)
    try:
        worker = app.start("--schema-registry", registry.url)
        eventually(lambda: "Waiting for it" in worker.log)
    finally:
        registry.process.send_signal(signal.SIGCONT)
    app.check(cores)
    assert not list(app.read(app.dead_letters))


def test_tls_and_basic_authentication(app, registry, client, tmp_path):
    cores, (authority, both) = send_edges(app, client), self_signed(tmp_path)
    with gateway(registry.port, "ann:open-sesame", both) as port:
        url = f"--schema-registry=https://127.0.0.1:{port}{API}"
        trust, sign_in = f"--schema-registry-ca={authority}", "--schema-registry-auth=ann:"
        app.start(url).stops_with(CredentialsError, "--schema-registry-ca")
        app.start(url, trust, f"{sign_in}no").stops_with(CredentialsError, "401")
        worker = app.start(url, trust, f"{sign_in}open-sesame")
        app.check(cores)
    assert "open-sesame" not in worker.log
    assert not list(app.read(app.dead_letters))
