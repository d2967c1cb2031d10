"""Deltas and rings in Avro, read by confluent-kafka's own deserializer from a real registry."""

import json

import pytest
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import SerializationContext

from consumer.input.formats.published import avro_schema
from consumer.values import errors
from devtools.registry import API
from devtools.worker_process import eventually
from tests.kafka.harness import churn
from tests.oracle import Chains, Model, RingFold
from tests.sources.gateway import gateway, self_signed

pytestmark = pytest.mark.xdist_group("sources")

AVRO = ["--output-format", "avro", "--ring-core", 4, "--ring-evidence"]


def decoded(app, topic, registry):
    read = AvroDeserializer(SchemaRegistryClient({"url": registry.url}))
    return [read(m.value(), SerializationContext(topic, "value")) for m in app.read(topic)]


def test_the_same_fields_as_in_json_through_a_lost_disk(app, registry):
    flags = [*AVRO, "--schema-registry", registry.url]
    app.send((events := churn(600))[:300])
    app.start(*flags)
    app.settle()
    app.workers[0].kill()
    app.send(events[300:])
    worker = app.start(*flags, state="new")
    app.settle()
    model, deltas, rings = (
        Model().feed(events),
        *(decoded(app, t, registry) for t in (app.output, app.ring_topic)),
    )
    assert (
        Chains({k: v for k, v in d.items() if k != "graph"} for d in deltas).cores()
        == model.cores()
    )
    assert RingFold(rings).rings() == model.rings(4) != set()
    assert rings[0]["links"][0].keys() == {"u", "v", "ts", "source"}

    tailed = [json.loads(line) for line in app.run("tail", "--no-follow").stdout.splitlines()]
    assert sorted(map(str, tailed)) == sorted(
        str({k: v for k, v in d.items() if k != "graph"}) for d in deltas
    )
    ring = rings[0]["ring"]
    assert '"record":{"op":"insert"' in app.run("explain", ring, "--output", "jsonl").stdout
    first = eventually(
        lambda: json.loads(worker.get(f"/v1/rings/{ring}/history")[1]).get("changes")
    )[0]
    assert first["links"] == [list(link.values()) for link in rings[0]["links"]]
    worker.stop()
    app.start("--ring-core", 4).stops_with(errors.SemanticsChangedError, "--output-format")


def test_features_are_written_in_avro_too(app, registry):
    app.send(churn(200), partition=0)
    flags = ["--ring-core", 2, "--feature-id", "v"]
    app.start(
        *flags, *AVRO[:2], "--schema-registry", registry.url, "--feature-topic", app.feature_topic
    )
    app.settle()
    expected = [json.loads(line) for line in app.run("features", *flags).stdout.splitlines()]
    tailed = map(json.loads, app.run("tail", "--features", "--no-follow").stdout.splitlines())
    assert sorted(tailed, key=lambda record: record["seq"]) == expected
    last = max(decoded(app, app.feature_topic, registry), key=lambda record: record["seq"])
    vertices = [vertex | {"graph": None} for vertex in expected[-1]["vertices"]]
    assert last == expected[-1] | {"vertices": vertices, "omitted": None}


def test_an_incompatible_subject_stops_it_before_anything_is_written(app, registry):
    client, subject = SchemaRegistryClient({"url": registry.url}), f"{app.ring_topic}-value"
    client.register_schema(
        subject, Schema('{"type": "record", "name": "Invoice", "fields": []}', "AVRO")
    )
    client.set_compatibility(subject, "BACKWARD")
    app.send(churn(300))
    app.start(*AVRO, "--schema-registry", registry.url).stops_with(errors.TopicSetupError, subject)
    assert not any(sum(app.offsets(t).values()) for t in (app.output, app.ring_topic, app.journal))


def test_a_worker_that_may_not_register_looks_its_schemas_up(app, registry, tmp_path):
    authority, certificate = self_signed(tmp_path)
    app.send(events := churn(100))
    with gateway(registry.port, "reader:secret", certificate) as port:
        app.flags = ["--output-format", "avro", "--schema-registry-ca", authority]
        app.flags += ["--schema-registry", f"https://reader:secret@127.0.0.1:{port}{API}"]
        app.start().stops_with(errors.CredentialsError, "output.avsc")
        client = SchemaRegistryClient({"url": registry.url})
        client.register_schema(f"{app.output}-value", Schema(avro_schema("output"), "AVRO"))
        app.start()
        app.settle()
    last = {delta["vertex"]: delta["core"] for delta in decoded(app, app.output, registry)}
    assert {vertex: core for vertex, core in last.items() if core} == Model().feed(events).cores()
