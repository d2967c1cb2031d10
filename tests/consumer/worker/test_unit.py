"""A unit's logic, with each race forced at a chosen commit."""

import json
import time

import pytest

from consumer.settings import Pruning, Records, Rings, Semantics, Sources, Topics
from consumer.values import errors
from consumer.worker import batch_limit
from maintainer import IgnoreList
from tests.consumer.worker.memory_broker import JOURNAL
from tests.kafka.harness import churn
from tests.oracle import Chains, Model, RingFold, cores_of

SMALL_BATCHES = Records(batch_size=40)
TWO_SOURCES = Sources(({"topic": "edges"}, {"topic": "logins"}))


def cores_in(kafka):
    return Chains(kafka.published()).cores()


def timed(events, start=10**12):
    return [event | {"ts": start + 1000 * at} for at, event in enumerate(events)]


def commits_and_then_times_out(commit):
    commit()
    raise errors.InDoubtError("No answer")


def times_out(commit):
    raise errors.InDoubtError("No answer")


def is_too_slow(commit):
    raise errors.TooSlowError("Too slow")


@pytest.mark.parametrize(
    ("fault", "resends"), [(commits_and_then_times_out, 0), (times_out, 1), (is_too_slow, 1)]
)
@pytest.mark.parametrize("nth", [1, 3])
def test_a_commit_in_doubt_is_published_once_and_keeps_the_graph(kafka, start, fault, resends, nth):
    kafka.send(events := timed(churn(400)))
    kafka.faults[nth] = fault
    worker = start(records=SMALL_BATCHES, semantics=Semantics(window=150), rings=Rings(2)).settle()
    model = Model(window=150_000).feed(events)
    assert cores_in(kafka) == model.cores()
    assert RingFold(kafka.published("ring-changes")).rings() == model.rings(2)
    assert (worker.count("resends"), worker.count("recoveries")) == (resends, 0)


def test_a_rival_that_writes_in_mid_commit_costs_a_restore_and_nothing_else(kafka, start):
    def rival_takes_over(commit):
        start("rival").settle().stop()
        return commit()

    kafka.send(events := churn(400))
    kafka.faults[3] = rival_takes_over
    worker = start(records=SMALL_BATCHES)
    worker.until(lambda: worker.count("recoveries") == 1)
    kafka.send(more := churn(100, 1))
    worker.settle()
    assert cores_in(kafka) == Model().feed(events + more).cores()


@pytest.mark.parametrize("stops_at", [2, 3, 4, 5])
def test_a_stop_between_the_parts_of_a_split_batch_loses_nothing(kafka, start, stops_at):
    def stops(commit):
        worker.shutdown.request()
        return commit()

    kafka.send(events := timed(churn(400)))
    kafka.faults = {1: is_too_slow, stops_at: stops}
    worker = start(owned=False, semantics=Semantics(window=150))
    worker.state.owned = True
    assert (worker.failure(), kafka.has_been_read()) == (None, False)
    start("new", semantics=Semantics(window=150)).settle()
    assert cores_in(kafka) == Model(window=150_000).feed(events).cores()


def test_a_batch_with_too_many_changes_ends_early(kafka, start, monkeypatch):
    monkeypatch.setattr(batch_limit, "MAX_CHANGES", 30)
    events = timed(churn(300))
    kafka.send(events)
    worker = start(semantics=Semantics(window=100), pruning=Pruning(ignore=("7",))).settle()
    kept = [
        event | {"v": 7, "u": 7} if 7 in (event["u"], event["v"]) else event for event in events
    ]
    assert cores_in(kafka) == Model(window=100_000).feed(kept).cores()
    assert worker.count("transactions") > 5
    assert worker.count("ignored_edges") == sum(event["u"] == event["v"] for event in kept)


def test_partitions_merge_by_time_so_that_none_is_late(kafka, start):
    events = timed(churn(600, ops=["insert"]))
    kafka.send(events[::2], partition=0)
    kafka.send(events[1::2], partition=1)
    worker = start(records=SMALL_BATCHES, semantics=Semantics(window=20)).settle()
    assert worker.count("events", outcome="late") == 0
    assert cores_in(kafka) == Model(window=20_000).feed(events).cores()


def test_a_lost_disk_is_restored_from_a_base_image(kafka, start):
    kafka.send(events := churn(3000))
    worker = start(records=SMALL_BATCHES, runtime={"image_min_bytes": 5000}).settle()
    worker.until(lambda: kafka.starts.get(JOURNAL)).stop()
    kafka.send(more := churn(200, 1))
    start("new").settle()
    assert cores_in(kafka) == Model().feed(events + more).cores()


def test_a_standby_follows_a_list_that_it_does_not_have(kafka, start):
    kafka.send([{"u": 1, "v": 2}, {"u": 2, "v": 3}])
    active = start(pruning=Pruning(ignore=("1",))).settle()
    standby = start("standby", owned=False, pruning=Pruning(ignore=("3",)))
    active.ignore.current = IgnoreList(["2"])
    active.until(lambda: not cores_in(kafka))
    kafka.send([{"u": 1, "v": 3}])
    active.settle().stop()
    graph = standby.until(lambda: standby.state.replica).state.replica.graph
    standby.until(lambda: graph.seq == active.state.replica.graph.seq)
    assert graph.maintainer.core_numbers() == {1: 1, 3: 1}


def test_event_time_follows_the_clock_while_the_input_is_idle(kafka, start):
    class Clock:
        now = 0.0
        time = staticmethod(time.time)

        def monotonic(self):
            return self.now

    kafka.send(timed([{"u": 1, "v": 2}, {"u": 2, "v": 3}]))
    clock = Clock()
    worker = start(clock=clock, semantics=Semantics(window=3600), runtime={"window_idle": 60})
    assert cores_in(worker.settle().broker) == {"1": 1, "2": 1, "3": 1}
    clock.now += 3601
    worker.until(lambda: not cores_in(kafka))


def test_a_journal_that_has_lost_its_tail_stops_the_worker(kafka, start):
    kafka.send(churn(200))
    start(records=SMALL_BATCHES).settle().stop()
    del kafka.log(JOURNAL)[4:]
    assert isinstance(start("new").failure(), errors.JournalLostError)


def test_the_second_source_carries_on_alone_once_the_first_is_dropped(kafka, start):
    kafka.send([{"u": 1, "v": 2}])
    kafka.send([{"u": 3, "v": 4}], "logins")
    start(sources=TWO_SOURCES).settle().stop()
    del kafka.inputs["edges"]
    only_logins = Sources(({"topic": "logins"},))
    worker = start(sources=only_logins, runtime={"drop_source": ("edges",)})
    worker.until(lambda: "1" not in cores_in(kafka)).stop()

    kafka.send([{"u": 4, "v": 5}], "logins")
    start(topics=Topics(input_topic="logins")).settle().stop()
    assert cores_in(kafka) == cores_of([("3", "4"), ("4", "5")])
    refusal = start(topics=Topics(input_topic="edges")).failure()
    assert isinstance(refusal, errors.ForeignStateError)
    assert "is from 'logins'" in str(refusal) and "--drop-source" not in str(refusal)


def test_several_sources_are_exported_one_at_a_time(kafka, start, cli, tmp_path):
    kafka.send(timed([{"u": 1, "v": 2}, {"u": 2, "v": 3}]))
    kafka.send([{"u": 1, "v": 2}] * 2, "logins")
    tables = ({"topic": "edges", "window": 3600.0}, {"topic": "logins", "edges": "counted"})
    start(sources=Sources(tables)).settle().stop()

    def export(*flags):
        return cli(
            "snapshot", "export", tmp_path / "state", "--what=edges", "--format=jsonl", *flags
        )

    assert (export().code, export().out, "--source" in export().err) == (2, "", True)
    assert sorted(edge["ts"] for edge in export("--source=edges").records()) == [
        10**12,
        10**12 + 1000,
    ]
    assert [sorted(edge.values()) for edge in export("--source=logins").records()] == [
        ["1", "2"]
    ] * 2
    facts = json.loads(cli("snapshot", "inspect", tmp_path / "state").out)
    assert facts["position"]["offsets"] == {"0": 2, "1": 0, "65536": 2}
    assert facts["identity"]["semantics"]["--window"] == "1h"
