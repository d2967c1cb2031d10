"""Three brokers having a bad day. `make cluster` runs these long, and prints the figures."""

import os
import random
import threading
import time
from collections import Counter
from contextlib import suppress
from functools import partial

import pytest
from confluent_kafka.admin import ConfigResource

from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.output_claims import Claim
from consumer.settings import Connection, Topics
from consumer.values.errors import UnreachableError
from devtools.jvm_cluster import NODES
from devtools.worker_process import eventually
from tests.cluster.conftest import LONG
from tests.cluster.faults import FAULTS
from tests.cluster.scene import Scene, ThreeSourceScene, now_ms
from tests.kafka.harness import App, churn
from tests.oracle import Model

pytestmark = pytest.mark.xdist_group("cluster")

SEEDS = os.environ.get("CORESTREAM_TEST_SEED", "1 2 3" if LONG else "1").split()
ONLY = os.environ.get("CORESTREAM_TEST_FAULT", "")
SHORT = ["freeze the workers' coordinator", "kill the journal's leader"]


def test_each_fault_beside_a_copy_loop(cluster, tmp_path):
    """Stalls are printed, and not asserted: they depend on the machine."""
    names, spans, restores = [n for n in FAULTS if ONLY in n] if LONG else SHORT, [], []
    with Scene(cluster, tmp_path, "--session-timeout", "10s", yardstick=True) as scene:
        for name in names:
            start, before = now_ms(), scene.total("recoveries_total")
            FAULTS[name](scene, 20 if LONG else 8, random.Random(name))
            cluster.await_health()
            scene.await_flow()
            spans.append((start, now_ms()))
            scene.await_flow()  # or the next fault would hold up this span's last events
            restores.append(scene.total("recoveries_total") - before)
        scene.finish()
        assert len(scene.workers) == 2
        stalls = [scene.stalls(topic, spans) for topic in (scene.output, scene.copies)]
    print("\n| fault | worker's stall, s | copy loop's | restores |\n| --- | --- | --- | --- |")
    for name, ours, theirs, count in zip(names, *stalls, restores, strict=True):
        print(f"| {name} | {ours:.1f} | {theirs:.1f} | {count:.0f} |")
    assert not dict(zip(names, restores, strict=True)).get("rolling restart")


@pytest.mark.parametrize("seed", [*map(int, SEEDS)])
def test_mixed_faults_with_workers_killed_in_the_middle(cluster, tmp_path, seed):
    rng, done = random.Random(seed), Counter()
    brief = [name for name in FAULTS if name.startswith(("freeze", "cut"))]
    names = [*FAULTS, *rng.choices(brief, k=20)] if LONG else rng.sample(brief, 2)
    rng.shuffle(names)
    kind = ThreeSourceScene if seed % 3 == 1 else Scene
    with kind(cluster, tmp_path, partitions=1 if seed % 3 == 0 else 4, seed=seed) as scene:
        for name in names:
            arguments = (scene, rng.uniform(3, 10 if LONG else 6), random.Random(rng.random()))
            fault = Background(FAULTS[name], *arguments)
            for _ in range(9 if LONG else 3):
                time.sleep(rng.uniform(0.2, 1.5))
                scene.kill_worker(rng)
            fault.finish()
            cluster.await_health()
            scene.await_flow()
            done[name] += 1
        deltas = scene.finish()
    print(
        f"\nseed {seed}: {done.total()} faults to brokers or links, {scene.kills} worker kills "
        f"({scene.lost_disks} with the disk), {len(scene.sent)} events, {deltas} deltas"
    )


@pytest.mark.skipif(not LONG, reason="`make cluster` runs it")
def test_claims_are_read_while_their_coordinators_move(cluster, tmp_path):
    """librdkafka's admin client crashes the process if a broker says that it is not the one."""
    clients, answers, done = Clients(Connection(cluster.address)), Counter(), threading.Event()

    def keep_reading(topic):
        while not done.is_set():
            with suppress(UnreachableError), Claim(clients, topic, "id") as claim:
                answers[claim.owner()] += 1

    with App(cluster.address, tmp_path, replicas=3) as app:
        topics = [f"{app.id}-{number}" for number in range(6)]
        for topic in topics:
            app.create(topic)
            with Claim(clients, topic, "id") as claim:
                assert claim.keep(app.id, 0) == app.id
        readers = [Background(keep_reading, topic) for topic in topics]
        try:
            for node in NODES:
                cluster.brokers[node].stop()
                cluster.start(node)
                cluster.await_health()
        finally:
            done.set()
        for reader in readers:
            reader.finish()
    assert answers.keys() == {app.id}


@pytest.mark.skipif(not LONG, reason="`make cluster` runs it")
def test_topics_are_found_while_a_broker_stays_away(cluster, tmp_path):
    """Each admin client is told to ask one broker, chosen at random, so there are many here."""

    def finds_the_input(view):
        with suppress(UnreachableError):
            return view.find(app.input)

    with App(cluster.address, tmp_path, replicas=3) as app:
        app.create()
        clients = Clients(Connection(cluster.address))
        topics = Topics(app.id, app.input, app.output)
        views = [Cluster(clients, topics) for _ in range(20)]
        for view in views:
            eventually(partial(finds_the_input, view), "the new topic")
        cluster.brokers[1].kill()
        try:
            for view in views:
                eventually(partial(finds_the_input, view), "an answer from another broker")
        finally:
            cluster.start(1)
            cluster.await_health()


class Background(threading.Thread):
    def __init__(self, call, *arguments):
        super().__init__(target=lambda: self.outcome.append(call(*arguments)))
        self.outcome = []
        self.start()

    def finish(self):
        self.join()
        assert self.outcome, "the fault itself failed"


def test_batches_shrink_under_a_quota(cluster, tmp_path):
    seconds, timeout, rate = (330, 60_000, 25_000) if LONG else (0, 6000, 10_000)
    with App(cluster.address, tmp_path, replicas=3) as app:
        count, vertices = (600_000, 200_000) if LONG else (20_000, 5000)
        app.send(events := churn(count, vertices=vertices))
        cluster.set_quota(app.id, rate)
        started = time.monotonic()
        worker = app.start(f"-Xclient.id={app.id}", f"-Xtransaction.timeout.ms={timeout}")
        eventually(lambda: worker.metric("transactions_total") > 3, "commits under the quota")
        time.sleep(max(started + seconds - time.monotonic(), 0))
        committed, elapsed = worker.metric("seq"), time.monotonic() - started
        print(f"\n{worker.metric('deltas_total'):,.0f} deltas")
        print(f"{committed:,.0f} records in {elapsed:.0f} s at {rate:,} bytes a second")
        assert 0 < committed < len(events)
        assert LONG or "could not commit in time" in worker.log
        cluster.set_quota(app.id, None)
        app.check(Model().feed(events).cores())


def test_created_topics_are_replicated_and_weak_ones_are_named(cluster, tmp_path):
    def setup(app, topic):
        (future,) = app.admin.describe_configs([ConfigResource("topic", topic)]).values()
        replicas = app.admin.list_topics(topic, 30).topics[topic].partitions[0].replicas
        return len(replicas), future.result()["min.insync.replicas"].value

    with App(cluster.address, tmp_path) as app:
        assert "is weak" not in app.start().ready().log
        assert {setup(app, topic) for topic in app.topics()} == {(3, "2")}
    with App(cluster.address, tmp_path) as app:
        app.create(app.output, replicas=3, min_insync_replicas=1)
        log = app.start("--replication-factor", 1, state="weak").ready().log
        assert setup(app, app.journal) == (1, "1")
        assert f"'{app.journal}' is weak: with a replication factor of 1" in log
        assert f"'{app.output}' is weak: with min.insync.replicas=1" in log
