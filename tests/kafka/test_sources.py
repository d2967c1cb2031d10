"""Several topics in one graph."""

import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time

import orjson
from confluent_kafka import Producer
from confluent_kafka.admin import NewPartitions

from consumer.values import errors
from devtools.worker_process import eventually
from tests.kafka.harness import churn
from tests.kafka.three_sources import ThreeSources
from tests.oracle import Chains, Model, cores_of

HOUR = 3600_000
START = 1_700_000_000_000


def configured(app, *sources, top=""):
    """Each source is its topic, and any more lines."""
    tables = (f'[[source]]\ntopic = "{topic}"\n' + "\n".join(lines) for topic, *lines in sources)
    (path := app.folder / "corestream.toml").write_text("\n".join([top, *tables]))
    return "--config", path


def send(app, topic, events, **options):
    producer = Producer(app.config)
    for event in events:
        producer.produce(
            topic, event if isinstance(event, bytes) else orjson.dumps(event), **options
        )
    assert producer.flush(60) == 0


def test_random_kills_with_three_sources(app):
    """With hubs, an ignore list, a least size and evidence. `make faults` runs it long."""
    kills = int(os.environ.get("CORESTREAM_TEST_KILLS", 4))
    rng, done = random.Random(int(os.environ.get("CORESTREAM_TEST_SEED", 1))), threading.Event()
    sources = ThreeSources(app)
    app.flags = [*sources.flags, "--snapshot-interval", "1s", "--image-min-bytes", 65536]

    def load():
        while not done.wait(0.1):
            sources.send(100)

    feeder = threading.Thread(target=load)
    feeder.start()
    try:
        workers = {name: app.start(state=name) for name in "ab"}
        for _ in range(kills):
            active = eventually(
                lambda: [n for n, w in workers.items() if w.metric("role", role="active")]
            )
            time.sleep(rng.uniform(0.1, 0.5))
            victim = active[0] if rng.random() < 0.8 else rng.choice("ab")
            workers[victim].process.send_signal(signal.SIGKILL)
            assert workers[victim].exit_code() == -9
            if rng.random() < 0.3:
                shutil.rmtree(app.folder / victim, ignore_errors=True)
            workers[victim] = app.start(state=victim)
    finally:
        done.set()
        feeder.join()
    cited = [sources.check(worker.ready()) for worker in workers.values()]
    print(
        f"{kills} kills, {sources.sent} records in three topics, {cited[0]} of them cited rightly"
    )


def test_a_source_is_added_and_dropped(app, used):
    other = f"{app.id}-more"
    app.create(other, 1)
    send(app, other, extra := [{"a": u, "b": u + 1} for u in range(50, 70)])
    both = configured(app, [other, 'edge = "a,b"'], [app.input])
    worker = app.start(*both)
    app.settle(other)
    union = used.live_edges() + [(str(e["a"]), str(e["b"])) for e in extra]
    app.check(cores_of(union))
    send(
        app,
        other,
        [
            {"op": "remove", "a": u, "b": v}
            for u, v in used.live_edges()[:20]
            if abs(int(u) - int(v)) > 1
        ],
    )
    app.settle(other)
    app.check(cores_of(union))  # a removal takes back only its own source's
    assert worker.metric("source_records_total", source=other) >= 20
    assert {sample.labels["source"] for sample in worker.samples("source_lag")} == {
        other,
        app.input,
    }
    worker.stop()

    app.start().stops_with(errors.SemanticsChangedError, other, "--drop-source")
    changed = configured(app, [other, 'edges = "counted"'], [app.input])
    app.start(*changed).stops_with(errors.SemanticsChangedError, "--edges", other)
    app.start("--input-topic", other).stops_with(errors.SemanticsChangedError, app.input)
    worker = app.start("--drop-source", other, state="new").becomes("active")
    app.check(used.cores())
    assert "settings" in {delta["op"] for delta in app.deltas()}
    worker.stop()

    only = [*configured(app, [other, 'edge = "a,b"']), "--input-topic", other]
    app.start(*only, "--drop-source", app.input).becomes("active")
    eventually(lambda: Chains(app.deltas()).cores() == cores_of(union[-20:]))


def test_times_and_counts_last_through_an_export_a_reset_and_a_seed(app):
    counts = f"{app.id}-counts"
    for topic in (app.input, counts):
        app.create(topic, 1)
    send(app, app.input, [{"u": n, "v": n + 1, "ts": START + n * HOUR} for n in range(4)])
    send(app, counts, [{"u": "a", "v": "b"}] * 2 + [{"u": "b", "v": "c"}])
    both = configured(app, [app.input, 'window = "10h"'], [counts, 'edges = "counted"'])
    worker = app.start(*both)
    app.settle(), app.settle(counts)
    worker.stop()

    state, files = app.folder / "state", []
    export = [sys.executable, "-m", "consumer", "snapshot", "export", state, "--what", "edges"]
    for topic in (app.input, counts):
        exported = subprocess.check_output([*export, "--format", "jsonl", "--source", topic])
        (app.folder / topic).write_bytes(exported)
        files.append(f"{topic}={app.folder / topic}")
    app.run("reset", "--state-dir", state, "--yes")
    app.run("seed", *files, *both, "--create-topics", "--start-from", "latest")

    app.start(*both).becomes("active")
    send(app, app.input, [{"u": 8, "v": 9, "ts": START + 11 * HOUR + 1}])  # the first two expire
    send(app, counts, [{"op": "remove", "u": "b", "v": end} for end in "ac"])
    app.settle(), app.settle(counts)
    app.check(cores_of([("2", "3"), ("3", "4"), ("8", "9"), ("a", "b")]))


def test_a_backlog_makes_no_source_late_and_a_table_moves_no_clock(app):
    topics = [app.input, f"{app.id}-slow", f"{app.id}-table", f"{app.id}-quiet"]
    for topic in topics:
        app.create(topic, 1)
    busy = [{"u": n % 997, "v": n % 991, "ts": START + 200 * n} for n in range(90_000)]
    slow = [{"u": f"s{n}", "v": n % 5, "ts": START + 60_000 * n} for n in range(300)]
    send(app, topics[0], busy)
    send(app, topics[1], slow)
    send(
        app, topics[2], [{"u": "t", "v": n, "ts": START + (n - 1) * 1000 * HOUR} for n in range(3)]
    )
    windows = ['window = "10m"', 'window = "1h"', 'window = "none"', ""]
    worker = app.start(
        *configured(app, *zip(topics, windows, strict=True), top='window = "2h"'),
        "--batch-size",
        5000,
    )
    for topic in topics[:3]:
        app.settle(topic)
    now = busy[-1]["ts"]
    live = [(e["u"], e["v"]) for e in busy if e["ts"] > now - HOUR / 6]
    live += [(e["u"], e["v"]) for e in slow if e["ts"] > now - HOUR] + [("t", n) for n in range(3)]
    app.check(cores_of((str(u), str(v)) for u, v in live))
    assert worker.metric("events_total", outcome="late") == 0
    expiries = {
        d["ts"] - START for d in app.deltas() if d["op"] == "expire" and d["vertex"] == "s0"
    }
    assert expiries == {HOUR}


def test_each_source_has_its_own_dead_letters_gaps_and_partitions(app):
    other = f"{app.id}-more"
    app.create(other, 1)
    app.send(events := churn(3000))
    app.flags = [*configured(app, [app.input], [other]), "--max-dead-letters", 5]
    worker = app.start().becomes("active")
    app.admin.create_partitions([NewPartitions(other, 2)])[other].result()
    eventually(lambda: len(app.offsets(other)) == 2)
    send(app, other, [b"not JSON", {"u": "x", "v": "y"}], partition=1)
    app.settle(other)
    app.check(Model().feed(events).cores() | {"x": 1, "y": 1})
    assert [dict(m.headers())["topic"].decode() for m in app.read(app.dead_letters)] == [other]
    assert worker.metric("source_dead_letters_total", source=other) == 1
    worker.stop()

    app.send(churn(3000, 1))
    send(app, other, [b"not JSON"] * 10, partition=0)
    app.start().stops_with(errors.DeadLetterFloodError, other)  # which the busy one must not hide
    app.expire(other)
    app.start().stops_with(errors.InputGapError, other)
    app.delete(other)
    app.create(other, 1)
    app.start().stops_with(errors.TopicRecreatedError, other)


def test_shards_need_sources_with_as_many_partitions(app):
    app.create(partitions=2)
    app.create(other := f"{app.id}-more", 3)
    flags = configured(app, [app.input], [other], top='graph-field = "tenant"')
    app.start(*flags, "--shard-by-partition").stops_with(
        errors.TopicSetupError, "same number", other
    )
