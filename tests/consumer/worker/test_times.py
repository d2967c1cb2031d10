"""History that is loaded quickly loses nothing to a quiet partition or to one bad time."""

import json
import logging
import time

import numpy as np
import pytest

from consumer.engine.batch import Batch
from consumer.engine.live_graph import LiveGraph
from consumer.input.mapping.decoder import Decoder
from consumer.settings import GraphRules, Records, Semantics
from consumer.values.partitions import SOURCE, TIMESTAMP
from tests.consumer.topics import settings_of

START, MINUTE, DAY = 1_700_000_000_000, 60_000, 86_400_000
AN_HOUR = Semantics(window=3600)


class StoppedClock:
    """A clock whose monotonic time only moves when a test moves it."""

    now = 0.0
    time = staticmethod(time.time)

    def monotonic(self):
        return self.now


def at_minutes(minutes):
    return [{"u": n, "v": -n - 1, "ts": START + n * MINUTE} for n in minutes]


def applied(worker):
    return worker.count("events", outcome="applied")


@pytest.mark.parametrize("was_active", [True, False])
def test_a_partition_that_is_empty_for_a_moment_is_waited_for(kafka, start, was_active):
    worker = start(clock=StoppedClock(), semantics=AN_HOUR).settle()
    if was_active:
        kafka.send(at_minutes([1]), partition=1)
    kafka.send(at_minutes(range(0, 600, 2)))
    worker.until(lambda: applied(worker) >= 15)
    kafka.send(at_minutes(range(3, 600, 2)), partition=1)
    worker.settle().until(lambda: applied(worker) == 599 + was_active)
    assert worker.count("events", outcome="late") == 0


def test_the_wait_ends_and_what_is_then_late_is_logged(kafka, start, caplog):
    caplog.set_level(logging.INFO)
    worker = start(clock=(clock := StoppedClock()), semantics=AN_HOUR).settle()
    kafka.send(at_minutes(range(600)))
    worker.until(lambda: applied(worker) >= 30)
    assert applied(worker) < 600
    clock.now += 3
    worker.until(lambda: applied(worker) == 600)
    kafka.send([None, *at_minutes([599, 5, 6])], partition=1)
    worker.until(lambda: "dropped as late" in caplog.text and "gave no edge" in caplog.text)
    assert "window: 2, the first at edges, partition 1, offset 2" in caplog.text
    assert "no edge: 1, the first at edges, partition 1, offset 0" in caplog.text


def test_a_stream_at_the_wall_clocks_pace_is_never_held(kafka, start):
    worker = start(clock=(clock := StoppedClock()), semantics=Semantics(window=0.1)).settle()
    for number, pause in enumerate([0, 0.01, 1.5, 1.5, 60, 0.5, 3600]):
        clock.now += pause
        kafka.send(
            [{"u": number, "v": -1, "ts": START + int(1000 * clock.now)}], partition=number % 3 // 2
        )
        worker.until(lambda sent=number + 1: applied(worker) == sent)


def test_unreadable_ids_are_counted(kafka, start):
    kafka.send([{"u": "1.2.3.4:5", "v": "unknown"}])
    worker = start(records=Records(normalize=("ip",))).settle()
    worker.until(lambda: worker.count("unreadable_ids") == 1)


def backlog(flags, records):
    """Apply (record, Kafka timestamp) pairs. Return the live edges, and why any was rejected."""
    settings, semantics = settings_of(["--edge=a,b", "--ts-field=t", "--window=10m", *flags])
    origins = np.zeros((len(records), SOURCE), np.int64)
    origins[:, TIMESTAMP] = [stamp for _, stamp in records]
    values = [json.dumps(record).encode() for record, _ in records]
    decoded = Decoder(settings, semantics).decode(values, origins[:, TIMESTAMP])
    graph = LiveGraph.empty(GraphRules.of([semantics]))
    graph.apply(Batch.of(decoded, origins, 0, graph.rules))
    return {min(edge) for edge in graph.maintainer.edges()}, [r for _, r in decoded.rejections]


def row(number, **changes):
    return {"a": number, "b": 100 + number, "t": START + number * 1000} | changes


@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_record_without_its_time_moves_no_clock(place):
    rows, today = [row(n) for n in range(5)], int(time.time() * 1000)
    rows[place:place] = [row(8, t=None), row(9, t=None)]
    assert backlog([], [(own, today) for own in rows]) == ({0, 1, 2, 3, 4, 8, 9}, [])


def test_nor_does_the_envelope_of_a_row_without_one():
    today = int(time.time() * 1000)
    rows = [row(0), row(1), row(8, t=None), row(9, t=None), row(2)]
    changes = [({"op": "r", "after": own, "source": {"ts_ms": today}}, today) for own in rows]
    assert backlog(["--format=debezium", "--edges=set"], changes) == ({0, 1, 2, 8, 9}, [])


@pytest.mark.parametrize(("lead", "is_rejected"), [(2 * DAY, True), (50 * MINUTE, False)])
def test_a_fast_device_is_known_by_its_kafka_timestamp(lead, is_rejected):
    rows = [row(n, t=START + n * 1000 + lead * (n in (2, 3))) for n in range(6)]
    live, reasons = backlog([], [(own, START + n * 1000 + 20) for n, own in enumerate(rows)])
    assert live == ({0, 1, 4, 5} if is_rejected else set(range(6)))
    assert ["Kafka timestamp" in reason for reason in reasons] == [True] * 2 * is_rejected


def test_a_kafka_timestamp_that_cannot_be_true_proves_nothing():
    assert backlog([], [(row(n), 1000) for n in range(3)]) == ({0, 1, 2}, [])
