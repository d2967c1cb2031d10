"""The recipes in examples/, run beside a worker that is killed midway. `make downstream`."""

import os
import signal
from pathlib import Path

import orjson
import pytest
from confluent_kafka import Producer

from devtools import databases, debezium, jvm
from devtools.registry import SchemaRegistry
from devtools.worker_process import ROOT, eventually
from tests.kafka.harness import churn
from tests.oracle import Model

pytestmark = pytest.mark.skipif(
    not os.environ.get("CORESTREAM_TEST_LONG"), reason="`make downstream` runs it"
)

EXAMPLES = ROOT / "examples"
FLINK = "2.2.1"


def killed_midway(app, *flags):
    """It leaves an aborted transaction in the output. Returns igraph's cores."""
    app.send(events := churn(6000, vertices=1500) + churn(2000, vertices=1500, ops=["remove"] * 3))
    fault = "consumer.kafka.publisher:Publisher._send_outputs after 5 SIGKILL"
    assert app.start(*flags, "--batch-size", 500, fault=fault).exit_code() == -signal.SIGKILL
    app.start(*flags)
    app.settle()
    assert len(list(app.read(app.output, "read_uncommitted"))) > len(list(app.read(app.output)))
    return Model().feed(events).cores()


def filled_in(path, **names):
    text = path.read_text()
    for name, value in names.items():
        assert name in text
        text = text.replace(name, value)
    return text


def table_of(app, topic):
    last = {message.key().decode(): message.value() for message in app.read(topic)}
    return {vertex: orjson.loads(value)["core"] for vertex, value in last.items() if value}


@pytest.fixture
def java(tmp_path):
    def start(source, libraries, *arguments):
        jvm.compile_classes([source], libraries, tmp_path)
        options = ["-cp", f"{libraries}/*:{tmp_path}", f"-Djava.io.tmpdir={tmp_path}"]
        running.append(jvm.start([*options, source.stem, *arguments], tmp_path / "job.log", "1g"))

    running = []
    yield start
    for process in running:
        process.kill()
        print((tmp_path / "job.log").read_text()[-3000:])


def test_flink_sql(app, java, tmp_path):
    app.create(app.output)
    app.create(dense := f"{app.id}-dense")
    names = {"localhost:9092": app.address, "core-changes": app.output, "dense-vertices": dense}
    (job := tmp_path / "job.sql").write_text(
        filled_in(EXAMPLES / "flink/dense-vertices.sql", **names)
    )
    parts = "clients table-api-java-bridge table-planner-loader table-runtime json connector-base"
    artifacts = [f"org.apache.flink:flink-{part}:{FLINK}" for part in parts.split()]
    artifacts += ["org.apache.flink:flink-connector-kafka:5.0.0-2.2", jvm.LOGGER]
    java(Path(__file__).with_name("RunSql.java"), jvm.jars(f"flink-{FLINK}", artifacts), str(job))
    expected = {vertex: core for vertex, core in killed_midway(app).items() if core >= 3}
    assert len(expected) > 20
    eventually(lambda: table_of(app, dense) == expected, "Flink's table", 180)


def test_the_jdbc_sink(app, tmp_path):
    app.create(app.output)
    with databases.Postgres() as database, SchemaRegistry(tmp_path) as registry:
        names = {"core-changes": app.output, "localhost:5432": f"127.0.0.1:{database.port}"}
        names |= {"http://localhost:8080": registry.root, "=cores-to-postgres": f"={app.id}-sink"}
        lines = filled_in(EXAMPLES / "connect/cores-to-postgres.properties", **names).splitlines()
        sink = dict(line.split("=", 1) for line in lines if line and line[0] != "#")
        with debezium.Connect(tmp_path, app.address, None, {"sink": sink}):
            flags = ["--output-format", "avro", "--tombstones", "--schema-registry", registry.url]
            expected = killed_midway(app, *flags)
            eventually(
                lambda: database.sql("SELECT to_regclass('cores')") != [[""]], "the table", 180
            )
            rows = "SELECT vertex, core FROM cores"
            eventually(
                lambda: {v: int(core) for v, core in database.sql(rows)} == expected, "its rows"
            )


def test_the_kafka_streams_join(app, java):
    orders, joined = f"{app.id}-orders", f"{app.id}-joined"
    for topic in (app.output, orders, joined):
        app.create(topic)
    libraries = jvm.jars("streams-4.1.2", ["org.apache.kafka:kafka-streams:4.1.2", jvm.LOGGER])
    java(EXAMPLES / "streams/JoinCores.java", libraries, app.address, app.output, orders, joined)
    cores = killed_midway(app)
    producer = Producer({**app.config, "partitioner": "murmur2"})
    for vertex in range(1500):
        producer.produce(orders, "{}", str(vertex))
    assert producer.flush(60) == 0
    expected = {str(vertex): cores.get(str(vertex), 0) for vertex in range(1500)}
    eventually(lambda: table_of(app, joined) == expected, "the joined records", 120)
