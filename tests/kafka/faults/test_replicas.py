import signal
import subprocess
from pathlib import Path

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import NewPartitions

from consumer.values import errors
from devtools.worker_process import eventually
from tests.kafka.harness import churn, is_frozen
from tests.oracle import Model

RESTORE = "consumer.worker.following.snapshotter:Restore"
IN_A_TRANSACTION = "consumer.kafka.publisher:Publisher._send_outputs after 3 SIGSTOP"
SHARDED = ["--graph-field", "tenant", "--shard-by-partition"]


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_standby_follows_and_takes_over(app, ending):
    app.send(first := churn(2000))
    active = app.start(state="a").becomes("active")
    standby = app.start(state="b").ready()
    model = Model().feed(first)
    app.check(model.cores())
    eventually(lambda: standby.metric("seq") == 2000)
    assert standby.metric("role", role="standby") == 1
    assert standby.query("/v1/cores") == active.query("/v1/cores")
    getattr(active, ending)()
    app.send(second := churn(2000, seed=1))
    app.check(model.feed(second).cores())
    assert standby.metric("recoveries_total") == 0


def test_a_standby_keeps_the_offsets_of_partitions_it_has_not_noticed(app):
    app.flags = ["--edges", "counted"]
    active = app.start(state="a").becomes("active")
    blind = app.start(
        state="b", fault="consumer.worker.watchers:TopicWatch.run instead 0 -"
    ).ready()
    app.admin.create_partitions([NewPartitions(app.input, 5)])[app.input].result()
    eventually(lambda: len(app.admin.list_topics(app.input, 30).topics[app.input].partitions) == 5)
    app.send([{"u": 1, "v": 2}], partition=4)
    app.settle()
    active.stop()
    blind.becomes("active")
    app.send([{"op": "remove", "u": 1, "v": 2}], partition=4)
    app.check({})


def test_a_zombie_that_wakes_after_a_takeover_becomes_the_standby(app):
    app.send(first := churn(3000))
    zombie = app.start("--batch-size", 200, state="a", fault=IN_A_TRANSACTION)
    eventually(lambda: is_frozen(zombie))
    heir = app.start(state="b").becomes("active")
    zombie.process.send_signal(signal.SIGCONT)
    zombie.becomes("standby")
    model = Model().feed(first)
    for seed in range(3):
        app.send(events := churn(300, seed))
        app.check(model.feed(events).cores())
    assert (zombie.metric("role", role="standby"), zombie.metric("recoveries_total")) == (1, 1)
    assert heir.metric("recoveries_total") == 0


def test_a_pause_past_the_transaction_timeout(app):
    app.send(events := churn(3000))
    flags = ["--batch-size", 200, "--session-timeout", "60s", "-X", "transaction.timeout.ms=2000"]
    worker = app.start(*flags, fault=IN_A_TRANSACTION)
    eventually(lambda: is_frozen(worker))
    list(app.read(app.output))  # which waits until the broker has aborted the transaction
    worker.process.send_signal(signal.SIGCONT)
    app.check(Model().feed(events).cores())
    assert (worker.metric("resends_total") >= 1, worker.metric("recoveries_total")) == (True, 0)


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="thread names come from /proc")
def test_a_failed_transaction_leaves_nothing_behind(app):
    def clients():
        # cat goes on past a thread that has just ended.
        return subprocess.getoutput(f"cat /proc/{worker.process.pid}/task/*/comm").count("rdk:main")

    worker, model = app.start().becomes("active"), Model()
    before = clients()
    for seed in range(2):
        Producer({**app.config, "transactional.id": f"{app.id}-0"}).init_transactions(30)
        app.send(events := churn(100, seed))
        app.check(model.feed(events).cores())
    assert (worker.metric("resends_total"), worker.metric("recoveries_total")) == (2, 0)
    eventually(lambda: 0 < clients() <= before)


def test_a_long_restore_keeps_the_assignment(app):
    app.send(events := churn(500))
    first = app.start(state="a")
    app.settle()
    first.stop()
    slow = app.start(
        "--stall-timeout",
        "1s",
        state="a",
        fault=f"{RESTORE}.feed after 1 8",
    )
    eventually(lambda: slow.get("/healthz")[0] == 503, "the stuck loop to show")
    assert slow.get("/readyz")[0] == 503
    other = app.start(state="b").ready()
    slow.becomes("active")
    assert "Active" not in other.log
    assert slow.get("/healthz")[0] == 200
    app.check(Model().feed(events).cores())


def test_shards_spread_over_workers_and_come_back(app):
    app.flags, models = SHARDED, {f"tenant-{i}": Model() for i in range(12)}

    def round_of_events(seed):
        events = [
            {**e, "tenant": t} for i, t in enumerate(models) for e in churn(100, seed + i, 15)
        ]
        app.send(events)
        for event in events:
            models[event["tenant"]].feed([event])
        return {(t, v): core for t, model in models.items() for v, core in model.cores().items()}

    expected = round_of_events(0)
    first = app.start(state="a").becomes("active", 4)
    app.check(expected)
    second = app.start("--no-standby", state="b")
    expected = round_of_events(100)
    first.becomes("active", 2)
    second.becomes("active", 2).becomes("idle", 2)
    app.check(expected)
    eventually(lambda: first.metric("seq") == 2400)
    for tenant, model in models.items():
        assert first.query(f"/v1/vertices/3?graph={tenant}")["core"] == model.cores().get("3", 0)
    assert {second.get(f"/v1/cores?graph={tenant}")[0] for tenant in models} == {200, 404}

    first.kill()
    expected = round_of_events(200)
    app.check(expected)
    for partition in range(4):
        app.send([{"tenant": "tenant-0", "u": 0, "v": 0}], partition=partition)
    app.check(expected)
    reasons = [dict(letter.headers())["reason"] for letter in app.read(app.dead_letters)]
    assert [b"key every record by its graph" in reason for reason in reasons] == [True] * 3

    app.admin.create_partitions([NewPartitions(app.input, 5)])[app.input].result()
    second.stops_with(errors.ShardsChangedError, "4 shards", "5 partitions")
    app.start().stops_with(errors.ShardsChangedError, "4 shards", "5 partitions")
