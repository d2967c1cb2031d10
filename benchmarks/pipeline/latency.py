"""Latency under an open-loop load: an event's clock starts when it is due, sent or not."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import orjson
import psutil

from benchmarks import graphs
from benchmarks.pipeline.rig import Rig
from benchmarks.pipeline.workloads import Workload
from benchmarks.report import Report
from devtools.worker_process import WorkerProcess
from maintainer import Column

SECONDS, WARM_UP, ROUNDS = 8, 2, 6
QUANTILES = (0.5, 0.99)


@dataclass(frozen=True)
class Observed:
    sent: Column
    """As rows of a Workload."""
    due: Column
    latency: Column
    """For each delta, in milliseconds, like `due`."""


def drive(rig: Rig, edges: Column, rate: int) -> Observed:
    reader, producer = rig.reader(), rig.clients.producer({"linger.ms": 1})
    start = time.time() + 0.5
    schedule = (start * 1000 + np.arange(len(edges)) * 1000 / rate).astype(np.int64)
    rows = np.column_stack([np.zeros(len(edges), int), edges, schedule])

    def send() -> None:
        done = 0
        while done < len(rows):
            due = min(int(schedule.searchsorted(time.time() * 1000, "right")), done + 10_000)
            for (key, value), ts in zip(
                Workload(rows[done:due]).records(), schedule[done:due].tolist(), strict=True
            ):
                producer.produce(rig.input, value, key, timestamp=ts)
            done = due
            producer.poll(0)
            time.sleep(0.001)
        producer.flush(60)

    stamps, arrivals = [], []
    with ThreadPoolExecutor(1) as thread:
        sending = thread.submit(send)
        while True:
            values = reader.deltas(0.3)
            arrivals.append(np.full(len(values), time.time() * 1000))
            stamps.append(np.array([orjson.loads(value)["ts"] for value in values]))
            if not values and sending.done() and rig.consumed() >= len(rows):
                break
    sending.result()
    due_at = np.concatenate(stamps)
    return Observed(rows, due_at - start * 1000, np.concatenate(arrivals) - due_at)


def bucket_counts(worker: WorkerProcess, name: str) -> dict[float, float]:
    return {float(s.labels["le"]): s.value for s in worker.samples(f"{name}_bucket")}


def _prometheus_quantiles(worker: WorkerProcess) -> list[float]:
    """As histogram_quantile interpolates them."""
    bounds, counts = np.array([(0, 0), *bucket_counts(worker, "latency_seconds").items()][:-1]).T
    return (np.interp(np.array(QUANTILES) * counts[-1], counts, bounds) * 1000).tolist()


def measure(report: Report, address: str, folder: Path, _: str | None) -> None:
    gowalla = graphs.load(folder / "gowalla.txt.gz")

    def ours(rate: int) -> list[float]:
        """Its quantiles, those of its own histogram, and the deltas an event."""
        with Rig(address) as rig:
            worker = rig.worker("--snapshot-interval", "2s").ready()
            seen = drive(rig, gowalla[: rate * SECONDS], rate)
            inside = _prometheus_quantiles(worker)
            deltas = rig.verify(Workload(seen.sent))
        return [*np.quantile(seen.latency, QUANTILES), *inside, deltas / len(seen.sent)]

    def bare(rate: int, ratio: float) -> list[float]:
        with Rig(address) as rig:
            rig.rival("bare", ratio=ratio)
            time.sleep(WARM_UP)
            return [*np.quantile(drive(rig, gowalla[: rate * SECONDS], rate).latency, QUANTILES)]

    def rows() -> Iterator[list[object]]:
        """The broker's JIT goes on warming for minutes, so each side goes first in turn."""
        for rate in (10_000, 100):
            ratio = ours(rate)[-1]
            bare(rate, ratio)
            our_runs, bare_runs = [], []
            for _pair in range(ROUNDS // 2):
                our_runs.append(ours(rate))
                bare_runs += [bare(rate, ratio), bare(rate, ratio)]
                our_runs.append(ours(rate))
            own, theirs = (np.median(runs, axis=0).tolist() for runs in (our_runs, bare_runs))
            for at, quantile in enumerate(QUANTILES):
                name = f"p{quantile * 100:.0f}"
                yield [rate, name, own[at], theirs[at], own[at] / theirs[at], own[at + 2]]

    header = ["events a second", "", "corestream", "bare loop", "ratio", "its own histogram"]
    report.table("Milliseconds from due to a read_committed reader", header, rows())


def soak(report: Report, address: str, _: Path, __: str | None, minutes: int = 10) -> None:
    rate, window = 10_000, 30_000
    with Rig(address) as rig, ThreadPoolExecutor(1) as thread:
        worker = rig.worker("--window", f"{window}ms", "--snapshot-interval", "20s").ready()
        edges = graphs.skewed(200_000, rate * 60 * minutes)
        edges += np.arange(len(edges))[:, np.newaxis] // 50_000 * 5000  # so that ids keep changing
        driving, readings = thread.submit(drive, rig, edges, rate), [(0.0, 0.0)]
        for _minute in range(minutes):
            time.sleep(60)
            resident = psutil.Process(worker.process.pid).memory_info().rss / 1e6
            readings.append((worker.metric("latency_seconds_count"), resident))
        seen = driving.result()
        rig.verify(Workload(seen.sent, window))
    report.table(
        f"A soak with a window of {window // 1000} s",
        ["minute", "events a second", "resident MB", "p50 ms", "p99 ms"],
        (
            [
                *(m + 1, (readings[m + 1][0] - readings[m][0]) / 60, readings[m + 1][1]),
                *np.quantile(seen.latency[seen.due // 60_000 == m], QUANTILES).tolist(),
            ]
            for m in range(minutes)
        ),
    )
