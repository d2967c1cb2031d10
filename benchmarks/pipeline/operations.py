"""Restarts, takeovers and pauses on a large graph; idle CPU; memory under pressure."""

import os
import signal
import time
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from statistics import median

import numpy as np
import psutil

from benchmarks import graphs
from benchmarks.graphs import timed
from benchmarks.pipeline import workloads
from benchmarks.pipeline.latency import bucket_counts
from benchmarks.pipeline.rig import Rig
from benchmarks.pipeline.workloads import Workload
from benchmarks.report import Report
from consumer.engine.live_graph import LiveGraph
from consumer.settings import Connection, GraphRules, Runtime, WorkerSettings
from consumer.tools.upkeep.seeding import Seeder
from devtools.jvm_broker import JvmBroker
from devtools.worker_process import WorkerProcess, eventually
from maintainer import CoreMaintainer

Rows = Iterator[list[object]]


def recovery(report: Report, address: str, _: Path, __: str | None) -> None:
    report.table(
        "On 10M edges and 1M vertices", ["measure", "seconds", "target"], _recovery(address)
    )


def _recovery(address: str) -> Rows:
    edges = graphs.skewed(1_000_000, 10_000_000)
    bulk, maintainer = timed(CoreMaintainer.from_edges, edges)
    yield ["from_edges", bulk, ""]
    with Rig(address) as rig:
        Seeder(WorkerSettings(Connection(address), rig.topics)).publish(
            LiveGraph(GraphRules(), maintainer)
        )
        fresh_ids = iter(range(10**9, 2 * 10**9, 2))
        producer = rig.clients.producer({"linger.ms": 0})  # a new one takes a while to connect

        def start(state: str) -> WorkerProcess:
            return rig.worker("--snapshot-interval", "2s", state=state).ready()

        def publish() -> None:
            """Send an edge between new vertices, and wait to read its deltas."""
            u = next(fresh_ids)
            producer.produce(rig.input, b'{"u":%d,"v":%d}' % (u, u + 1))
            eventually(lambda: any(b'"%d"' % u in value for value in reader.deltas(0.05)))

        seconds, worker = timed(start, "a")
        yield ["start to ready, from Kafka alone", seconds, ""]
        reader = rig.reader()
        list(map(len, reader.until_end()))
        for _ in range(5):
            publish()
            time.sleep(2.5)
        pauses = bucket_counts(worker, "pause_seconds")
        yield [
            "pause for a snapshot, mean",
            worker.metric("pause_seconds_sum") / max(pauses.values()),
            0.1,
        ]
        yield [
            "pause for a snapshot, at most",
            min(b for b, n in pauses.items() if n == max(pauses.values())),
            0.1,
        ]
        for how in ("stop", "kill"):
            getattr(worker, how)()
            seconds, worker = timed(start, "a")
            yield [f"restart to ready, after a {how}", seconds, 2 * bulk + 3]

        def hand_over(state: str, sent: signal.Signals) -> float:
            nonlocal worker
            standby = start(state)
            worker.process.send_signal(sent)
            began = time.perf_counter()
            standby.becomes("active")
            publish()
            seconds = time.perf_counter() - began
            worker.exit_code()
            worker = standby
            return seconds

        times = [hand_over(state, signal.SIGTERM) for state in "babab"]
        yield ["SIGTERM to the standby's first delta, median of five", median(times), 2.0]
        yield ["the same, at most", max(times), 2.0]
        limit = Runtime().session_timeout + 2
        yield ["SIGKILL to the standby's first delta", hand_over("a", signal.SIGKILL), limit]


def trickle(report: Report, address: str, *_: object, backlog: int = 4_000_000) -> None:
    """Under a window, an old backlog on three partitions, beside live records on the fourth."""
    with Rig(address) as rig:
        producer = rig.clients.producer()

        def send(number: int, ts: int, partition: int) -> None:
            edge = b'{"u":%d,"v":%d,"ts":%d}' % (number % 50_021, number % 70_001 + 10**6, ts)
            producer.produce(rig.input, edge, partition=partition)

        for number in range(backlog):
            send(number, workloads.START + number, number % 3)
            if number % 50_000 == 0:
                producer.flush(60)
        producer.flush(60)
        worker, peak = rig.worker("--window=1m"), 0
        while rig.consumed() < backlog:
            send(0, int(time.time() * 1000), 3)
            peak = max(peak, psutil.Process(worker.process.pid).memory_info().rss)
            time.sleep(0.02)
    report.table("A backlog beside a trickle", ["records", "peak MB"], [[backlog, peak / 1e6]])


def resources(report: Report, *_: object) -> None:
    """On a broker of its own, which it freezes."""
    with JvmBroker() as broker, Rig(broker.address) as rig:
        report.table("Resources", ["measure", "value"], _resources(broker, rig))


def _resources(broker: JvmBroker, rig: Rig, backlog: int = 20_000_000) -> Rows:
    worker = rig.worker().ready()
    process = psutil.Process(worker.process.pid)
    time.sleep(3)
    yield ["idle, percent of a core", process.cpu_percent(30)]
    yield ["idle, resident MB", process.memory_info().rss / 1e6]
    worker.stop()

    rows = workloads.inserts(graphs.skewed(50_000, 100_000))
    rows = np.vstack([rows, rows + np.array([1, 0, 0, 0]), rows])  # in, out and in again
    records = list(Workload(rows).records())
    rig.fill(islice(cycle(records), backlog))
    process = psutil.Process(rig.worker().process.pid)

    def peak_until(reached: int = 0, seconds: float = 0) -> float:
        peak, deadline = 0, time.monotonic() + seconds
        while time.monotonic() < deadline or (reached and rig.consumed() < reached):
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.1)
        return peak / 1e6

    yield [f"backlog of {backlog:,}: peak MB in the first half", peak_until(backlog // 2)]
    os.kill(broker.pid, signal.SIGSTOP)
    try:
        yield ["peak MB while the broker is frozen for 20 s", peak_until(seconds=20)]
    finally:
        os.kill(broker.pid, signal.SIGCONT)
    yield ["peak MB in the second half", peak_until(backlog)]
