"""Signals and disk faults, after each of which the guarantee must hold."""

import itertools
import os
import random
import resource
import shutil
import signal
import subprocess
import threading
import time
from collections import Counter, defaultdict

import orjson
import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import OffsetSpec

from devtools.worker_process import eventually
from tests.kafka.harness import churn
from tests.oracle import Chains, Model, RingFold, cores_of, rings_of

BUSY = ["--batch-size", 100, "--snapshot-interval", "50ms", "--image-min-bytes", 16384]
RESTORE = "consumer.worker.following.snapshotter:Restore"
PUBLISHER = "consumer.kafka.publisher:Publisher"
STEPS = {
    "commit": [
        "consumer.engine.live_graph:LiveGraph.apply after 3",
        f"{PUBLISHER}._send_outputs after 3",
        f"{PUBLISHER}._send_journal after 3",
        f"{PUBLISHER}.commit after 3",
        "consumer.kafka.topics.group_offsets:Bookmark.move after 4",
    ],
    "snapshot": [
        "maintainer.streaming:FrozenGraph.encode before 2",
        "os:fsync before 1",
        "pathlib:Path.replace after 2",
        "pathlib:Path.unlink before 4",
    ],
    "image": [
        "consumer.worker.leading.imager:ImageEncoder.peek after 1",
        "consumer.kafka.cluster:Cluster.trim_journal before 1",
        "consumer.kafka.cluster:Cluster.trim_journal after 2",
    ],
}


def loaded(app, count=12_000):
    events = churn(count, vertices=150)
    app.send(events)
    return Model().feed(events)


@pytest.mark.parametrize("stage", STEPS)
def test_a_kill_at_each_step(app, stage):
    model = loaded(app, 30_000)
    seeds = itertools.count()

    def has_ended():
        """Input keeps coming, as the backlog may drain before the step is reached."""
        app.send(more := churn(100, next(seeds), vertices=150))
        model.feed(more)
        return worker.process.poll() is not None

    app.flags = ["--feature-topic", app.feature_topic]
    for step in STEPS[stage]:
        worker = app.start(*BUSY, fault=f"{step} SIGKILL")
        eventually(has_ended, step)
        assert worker.exit_code() == -9, step
    app.start()
    app.check(model.cores())
    app.check_features(most_checked=200)
    assert not list(app.folder.glob("state/*.partial"))
    if stage == "commit":
        assert len([*app.read(app.output, "read_uncommitted")]) > len([*app.deltas()])


def test_kills_and_a_sigterm_while_restoring(app):
    model = loaded(app)
    worker = app.start("--batch-size", 500)
    app.settle()
    worker.kill()
    replaying = "consumer.state.replica:Replica.replay after 5"
    for step in (replaying, f"{PUBLISHER}.__enter__ after 1"):
        assert app.start(fault=f"{step} SIGKILL").exit_code() == -9
    assert app.start(fault=f"{replaying} SIGTERM").exit_code() == 0
    assert app.start(fault=f"{RESTORE}.feed after 1 SIGKILL").exit_code() == -9
    app.send(more := churn(500, seed=1))
    app.start()
    app.check(model.feed(more).cores())


def test_sigterm_commits_and_snapshots_when_busy_and_when_idle(app):
    model = loaded(app)
    busy = app.start("--batch-size", 100, fault=f"{PUBLISHER}._send_outputs after 3 SIGTERM")
    assert busy.exit_code() == 0
    assert len([*app.read(app.output, "read_uncommitted")]) == len([*app.deltas()]) > 0
    idle = app.start()
    app.check(model.cores())
    idle.stop()
    assert "Loaded snapshot" in idle.log
    assert len(list(app.folder.glob("state/*.snapshot"))) == 2


def test_restoring_from_kafka_alone_after_a_crash_halfway_through_an_image(app):
    """Ids of a kilobyte make an image span several transactions."""
    events = [{"u": f"{i:01000}", "v": f"{i * 7 % 9001:01000}"} for i in range(9000)]
    app.send(events)
    worker = app.start("--image-min-bytes", 10**9)
    app.settle()
    worker.stop()
    halfway = "consumer.worker.leading.imager:ImageEncoder.peek after 2 SIGKILL"
    assert app.start(*BUSY, fault=halfway).exit_code() == -9
    assert app.offsets(app.journal, OffsetSpec.earliest) == {0: 0}

    app.send(more := churn(3000))
    worker = app.start(*BUSY, state="second")
    eventually(lambda: app.offsets(app.journal, OffsetSpec.earliest)[0] > 0, "the journal's trim")
    app.settle()
    worker.kill()
    app.expire(app.input)
    app.send(last := churn(300, seed=1))
    worker = app.start(state="third")
    app.check(Model().feed(events + more + last).cores())
    assert "base image" in worker.log


def test_the_journal_stays_small_under_churn(app):
    model = loaded(app, 40_000)
    app.start("--batch-size", 500, "--image-min-bytes", 16384)
    app.check(model.cores())
    eventually(lambda: sum(map(len, app.read(app.journal))) < 4 * 8 * len(model.edges))
    assert app.offsets(app.journal, OffsetSpec.earliest)[0] > 100


def test_damaged_and_missing_snapshots_are_passed_over(app):
    model = Model()

    def flip(paths):
        data = bytearray(paths[-1].read_bytes())
        data[8] ^= 4  # the version, which must not pass for a newer format
        paths[-1].write_bytes(data)

    damages = [
        (lambda paths: None, 0),
        (lambda paths: None, 0),
        (flip, 1),
        (lambda paths: [os.truncate(path, 100) for path in paths], 2),
        (lambda paths: [path.unlink() for path in paths], 0),
    ]
    for seed, (damage, reported) in enumerate(damages):
        damage(sorted(app.folder.glob("state/*.snapshot")))
        app.send(events := churn(300, seed))
        worker = app.start()
        app.check(model.feed(events).cores())
        assert worker.metric("damaged_snapshots_total") == reported
        worker.stop()
        assert worker.log.count("Skipping damaged snapshot") == reported


@pytest.fixture(params=["full", "read-only", "file-size-limit", "not-a-directory"])
def broken_disk(request, app):
    """Options for starting a worker whose snapshots must fail."""
    state = app.folder / "state"
    if request.param == "file-size-limit":
        yield {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))}
    elif request.param == "not-a-directory":
        state.touch()
        yield {}
    else:
        state.mkdir()
        option = "size=8k" if request.param == "full" else "ro"
        if subprocess.run(["mount", "-t", "tmpfs", "-o", option, "tmpfs", state]).returncode:
            pytest.skip("mounting a small disk needs root")
        yield {}
        subprocess.run(["umount", "-l", state], check=True)


def test_publishing_goes_on_without_a_disk(app, broken_disk):
    model = loaded(app)
    worker = app.start("--snapshot-interval", "1s", **broken_disk)
    eventually(lambda: worker.metric("snapshot_failures_total"))
    app.send(more := churn(300, seed=1))
    app.check(model.feed(more).cores())
    worker.stop()
    assert "Could not write a snapshot" in worker.log


def kill_at_random(app, load, usual_kills=6):
    """Kill one of two replicas again and again, while `load` sends. Return the last two."""
    kills = int(os.environ.get("CORESTREAM_TEST_KILLS", usual_kills))
    rng, done = random.Random(int(os.environ.get("CORESTREAM_TEST_SEED", 1))), threading.Event()

    def feed():
        for step in itertools.takewhile(lambda _: not done.wait(0.1), itertools.count()):
            load(step)

    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        workers = {name: app.start(*BUSY[2:], state=name) for name in "ab"}
        for _ in range(kills):
            active = eventually(
                lambda: [n for n, w in workers.items() if w.metric("role", role="active")]
            )
            time.sleep(rng.uniform(0, 0.4))
            victim = active[0] if rng.random() < 0.8 else rng.choice("ab")
            workers[victim].process.send_signal(signal.SIGKILL)
            assert workers[victim].exit_code() == -9
            if rng.random() < 0.2:
                shutil.rmtree(app.folder / victim, ignore_errors=True)
            workers[victim] = app.start(*BUSY[2:], state=victim)
    finally:
        done.set()
        feeder.join()
    print(f"{kills} kills")
    return list(workers.values())


EARNED = """
ring-core = 2
ring-links = true
ignore = ["user:7", "url:3"]
min-count = 2

[[source]]
topic = "{0}"
together = ["user:who,url:url"]
within = "2s"
max-crowd = 3
window = "10m"

[[source]]
topic = "{0}-payments"
edge = ["user:u,user:v"]
"""


def test_random_kills_with_earned_edges(app):
    """Each topic has one partition, so the edges at the end do not depend on the kills."""
    topics = [app.input, f"{app.input}-payments"]
    for topic in topics:
        app.create(topic, partitions=1)
    (app.folder / "earned.toml").write_text(EARNED.format(app.input))
    app.flags = ["--config", app.folder / "earned.toml", "--ring-topic", app.ring_topic]
    producer = Producer({**app.config, "enable.idempotence": True})
    rng, start = random.Random(1), 1_700_000_000_000
    crowds, met, paid = defaultdict(dict), defaultdict(dict), Counter()

    def load(step):
        for at in range(100):
            now, url = start + 500 * ((100 * step + at) // 2), rng.randrange(30)
            who = url // 3 * 8 + rng.randrange(10)
            producer.produce(topics[0], orjson.dumps({"who": who, "url": url, "ts": now}))
            crowds[url].pop(who, None)
            for other, then in list(crowds[url].items())[-3:] if who != 7 and url != 3 else ():
                if now - then <= 2000:
                    met[frozenset((f"user:{who}", f"user:{other}"))][url] = now
            crowds[url] |= {who: now} if who != 7 else {}
            load.now = now
        for event in churn(20, step, vertices=12):
            u, v = event["u"] + 100, event["v"] + 100
            producer.produce(topics[1], orjson.dumps(event | {"u": u, "v": v}))
            edge = frozenset((f"user:{u}", f"user:{v}"))
            paid[edge] = paid[edge] + 1 if event["op"] == "insert" else 0
        producer.flush()

    workers = kill_at_random(app, load, usual_kills=4)
    for topic in topics:
        app.settle(topic)
    recent = {e: [t for t in own.values() if t + 600_000 > load.now] for e, own in met.items()}
    earned = [edge for edge, times in recent.items() if len(times) >= 2]
    edges = earned + [edge for edge, count in paid.items() if count >= 2]
    assert earned and Chains(app.deltas()).cores() == cores_of(edges)
    fold = RingFold(app.ring_records())
    assert fold.rings() == set(rings_of(edges, 2))
    members = set().union(*fold.rings())
    assert fold.edges() == {edge for edge in edges if edge <= members}
    eventually(lambda: len({worker.metric("seq") for worker in workers}) == 1)


def test_random_kills_under_load(app):
    """Two replicas, unkeyed input, and now and then a lost disk. `make faults` runs it long."""
    app.create()
    app.flags = ["--feature-topic", app.feature_topic]

    def load(step):
        app.send((None, str(event).replace("'", '"')) for event in churn(300, step))

    workers, rng = kill_at_random(app, load), random.Random(1)

    # Unkeyed input has no one true order, so finish with a known last word on every edge.
    app.settle()
    ops = ["insert", "remove", "remove"]
    last = [{"op": rng.choice(ops), "u": u, "v": v} for u in range(60) for v in range(u)]
    app.send(last)
    app.check(Model().feed(last).cores())
    app.check_features()
    records = sum(app.offsets(app.input).values())
    eventually(lambda: all(worker.metric("seq") == records for worker in workers))
    print(f"{records} events, {sum(1 for _ in app.deltas())} deltas, none lost")
