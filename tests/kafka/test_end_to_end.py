import json
import random
import subprocess
import sys
import time
from importlib.resources import files

import jsonschema
import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import ConfigResource

from consumer.values import errors
from devtools.worker_process import ROOT, eventually
from tests.kafka.harness import churn
from tests.oracle import Chains, Model, cores_of, rows_of, shared_graph

WEEK = 7 * 86_400_000


def test_gowalla_matches_igraph(app):
    expected = cores_of(rows_of("gowalla.txt.gz"))
    assert (len(expected), max(expected.values())) == (196_591, 51)
    app.run("produce", shared_graph("gowalla.txt.gz"), "--create-topics")
    assert len(app.offsets(app.input)) == 4
    worker = app.start()
    app.check(expected)
    assert worker.metric("events_total", outcome="applied") == worker.metric("edges") == 950_327
    assert worker.metric("deltas_total") == worker.metric("changed_vertices_sum")
    assert worker.metric("latency_seconds_count") == 950_327
    assert (worker.metric("max_core"), worker.metric("input_lag")) == (51, 0)
    worker.stop()


def test_as_733_survives_kills(app):
    name, model = "as-733.derived-stream.txt.gz", Model()
    for u, v, sign, _ in rows_of(name):
        model.apply("insert" if sign == "+1" else "remove", u, v)
    app.run("produce", shared_graph(name), "--columns", "u,v,sign,ts", "--create-topics")
    rng = random.Random(733)
    for _ in range(6):
        worker = app.start("--batch-size", 20, "--snapshot-interval", "100ms").ready()
        time.sleep(rng.uniform(0.1, 0.5))
        assert worker.metric("seq") < 232_638, "the kill must come under load"
        worker.kill()
    app.start()
    app.check(model.cores())
    assert len(model.cores()) == 6474


def test_college_messages_under_a_window_with_a_kill(app):
    events = [{"u": u, "v": v, "ts": int(t) * 1000} for u, v, t in rows_of("CollegeMsg.txt.gz")]
    app.flags, model = ["--window", "7d"], Model(window=WEEK)
    app.create()
    worker = app.start()
    for step, start in enumerate(range(0, len(events), 5000)):
        part = events[start : start + 5000]
        app.send(part)
        if step == 6:
            worker.kill()
            worker = app.start()
        app.check(model.feed(part).cores())
    assert {delta["op"] for delta in app.deltas()} == {"insert", "expire"}


def test_a_backlog_is_merged_by_event_time(app):
    """Each partition alone spans hundreds of windows, and one holds a timestamp far ahead."""
    events = [{**e, "op": "insert", "ts": 10**12 + 1000 * i} for i, e in enumerate(churn(60_000))]
    stray = {"u": "x", "v": "y", "ts": 17 * 10**11}
    app.send([*events[:100], stray, *events[100:]])
    worker = app.start("--window", "2m", "-X", "max.partition.fetch.bytes=20000")
    app.check(Model(window=120_000).feed(events).cores() | {"x": 1, "y": 1})
    assert worker.metric("events_total", outcome="late") == 0


def test_quiet_input_expires_edges_only_when_asked(app):
    app.flags = ["--window", "500ms"]
    app.send([{"u": 1, "v": 2}])
    worker = app.start()
    app.settle()
    time.sleep(1)
    app.check({"1": 1, "2": 1})
    worker.stop()
    worker = app.start("--window-idle", "300ms")
    eventually(lambda: worker.metric("events_total", outcome="expired") == 1)
    app.check({})


def test_counted_edges_in_many_graphs_survive_restarts(app):
    app.flags = ["--edges", "counted", "--graph-field", "tenant", "--emit", "net", "--tombstones"]
    models = {tenant: Model(counted=True) for tenant in ("a", "b", 'quo"te')}
    for step, ending in enumerate(["stop", "kill", "stop"]):
        for index, (tenant, model) in enumerate(models.items()):
            events = [{**e, "tenant": tenant} for e in churn(60, 10 * step + index, vertices=9)]
            events.append({"op": "remove_vertex", "u": step, "tenant": tenant})
            app.send(events)
            model.feed(events)
        worker = app.start()
        expected = {(t, v): core for t, m in models.items() for v, core in m.cores().items()}
        app.check(expected)
        getattr(worker, ending)()
    table = {tuple(json.loads(m.key())): m.value() for m in app.read(app.output)}
    assert {key for key, value in table.items() if value} == set(expected)
    assert None in table.values()


def test_created_topics_records_and_tail(app):
    events = [{"u": 42, "v": "alice", "ts": 1766207000000}, {"u": "42", "v": "042"}]
    app.send(events, partition=0)
    worker = app.start()
    app.check({"42": 1, "alice": 1, "042": 1})
    worker.stop()

    def config(topic):
        (future,) = app.admin.describe_configs([ConfigResource("topic", topic)]).values()
        return {key: entry.value for key, entry in future.result().items()}

    assert config(app.output)["cleanup.policy"] == "compact"
    assert config(app.output)["min.compaction.lag.ms"] == str(WEEK)
    assert config(app.journal)["retention.ms"] == "-1"

    messages = {message.key().decode(): message for message in app.read(app.output)}
    assert json.loads(messages["42"].value()) == {
        **{"vertex": "42", "old": 0, "core": 1, "seq": 1},
        **{"op": "insert", "u": "42", "v": "alice", "ts": 1766207000000},
    }
    assert json.loads(messages["042"].value())["ts"] == [*app.read(app.input)][1].timestamp()[1]
    app.create(app.id)
    java_like, placed = Producer({**app.config, "partitioner": "murmur2"}), {}
    for key in messages:
        java_like.produce(
            app.id,
            key=key,
            on_delivery=lambda _, m: placed.update({m.key().decode(): m.partition()}),
        )
    java_like.flush(30)
    assert placed == {key: message.partition() for key, message in messages.items()}

    printed = [json.loads(line) for line in app.run("tail", "--no-follow").stdout.splitlines()]
    assert Chains(printed).cores() == {"42": 1, "alice": 1, "042": 1}
    schema = json.loads((files("consumer") / "schemas/output.schema.json").read_text())
    for delta in printed:
        jsonschema.validate(delta, schema)


def test_debezium_changes(app):
    def change(op, before, after):
        rows = [edge and dict(zip(("src", "dst"), edge, strict=True)) for edge in (before, after)]
        return "key", json.dumps({"op": op, "before": rows[0], "after": rows[1], "ts_ms": 5})

    app.flags = ["--format", "debezium", "--edges", "set"]
    app.send([change("r", None, (1, 2)), change("c", None, (2, 3)), change("c", None, (3, 4))])
    worker = app.start()
    app.settle()
    worker.kill()
    app.send(
        [
            change("u", (3, 4), (3, 1)),
            change("c", None, (8, 9)),
            change("d", (8, 9), None),
            ("key", None),
        ]
    )
    app.start()
    app.check({"1": 2, "2": 2, "3": 2})
    assert not [*app.read(app.dead_letters)]


@pytest.mark.parametrize("removals", [False, True])
def test_seeding_publishes_each_vertex_once(app, tmp_path, removals):
    old = [e for e in churn(3000, vertices=300) if removals or e["op"] == "insert"]
    file = tmp_path / "old.jsonl"
    file.write_text("\n".join(map(json.dumps, old)))
    crashing = [
        "tests.kafka.crashing",
        "consumer.kafka.publisher:Publisher._send_outputs",
        "after",
        "1",
        "SIGKILL",
    ]
    assert (
        subprocess.run(
            app.command("seed", file, "--create-topics", launcher=crashing), cwd=ROOT
        ).returncode
        == -9
    )
    app.run("seed", file, "--batch-size", 500)
    model = Model().feed(old)
    assert sorted((d["vertex"], d["core"], d["op"]) for d in app.deltas()) == sorted(
        (vertex, core, "seed") for vertex, core in model.cores().items()
    )
    new = churn(1000, seed=1, vertices=300)
    app.send(new)
    app.start()
    app.check(model.feed(new).cores())
    assert (
        "already has state" in app.run("seed", file, code=errors.ForeignStateError.exit_code).stderr
    )


def test_the_demo_takes_a_real_file_and_a_real_broker(broker):
    file = shared_graph("asoiaf-all-edges.csv.gz")
    command = [sys.executable, "-m", "consumer", "demo", file, "--bootstrap-servers", broker]
    assert "all 796 vertices match" in subprocess.check_output(command, text=True, timeout=120)
