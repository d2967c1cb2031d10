"""Every metric, in one list. All are updated a batch at a time, and only once it has committed."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version

import numpy as np
from prometheus_client import CollectorRegistry, Counter, Histogram, Info, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from consumer.records.decoder import Decoded
from consumer.storage.replica import Replica
from maintainer import Applied, Column, Op, Outcome, Stats

SECONDS = (
    *(0.0005, 0.001, 0.0025, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.03, 0.05, 0.075),
    *(0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800),
)
SIZES = (0, 1, 2, 5, 10, 100, 1000, 10_000, 100_000)
K_CORES = (1, 2, 3, 4, 5, 8, 16, 32, 64, 128, 256, 512, 1024)
ROLES = ("active", "standby", "restoring", "idle")
OUTCOMES = ("applied", "unchanged", "late", "expired", "skipped", "rejected")

UNIT_GAUGES = {
    "role": ("1 for this worker's role in the unit.", ["role"]),
    "input_lag": ("Offsets between the committed position and the log's end.", ["partition"]),
    "vertices": ("Vertices that have an edge.", []),
    "edges": ("Edges in the graph.", []),
    "max_core": ("The highest core number.", []),
    "k_core_vertices": ("Vertices whose core is at least k.", ["k"]),
    "seq": ("The number of the last committed event.", []),
    "snapshot_age_seconds": ("Time since the newest snapshot, or since start-up.", []),
    "snapshot_pending_entries": ("Journal entries that the newest snapshot lacks.", []),
}


class Metrics(Collector):
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self._units: dict[int, UnitGauges] = {}

        self.events = self._counter("events", "Events, or unusable records, by outcome.", "outcome")
        self.deltas = self._counter("deltas", "Core changes published.")
        self.transactions = self._counter("transactions", "Transactions committed.")
        self.recoveries = self._counter("recoveries", "Restarts of a unit after a Kafka failure.")
        self.visited = self._counter("vertices_visited", "Vertices that searches visited: |V+|.")
        self.reorders = self._counter("reorders", "Rebuilds of a degraded k-order.")
        self.images = self._counter("journal_images", "Base images completed in the journal.")
        self.snapshot_failures = self._counter("snapshot_failures", "Snapshots not written.")
        self.damaged_snapshots = self._counter("damaged_snapshots", "Snapshots skipped on load.")

        self.latency = BulkHistogram("latency_seconds", "Record timestamp to commit.", SECONDS)
        self.v_star = BulkHistogram("changed_vertices", "|V*| of each applied event.", SIZES)
        self.decode_seconds = self._timer("decode", "Decoding a batch.")
        self.maintain_seconds = self._timer("maintain", "Applying a batch to the graph.")
        self.commit_seconds = self._timer("commit", "Encoding, sending and committing a batch.")
        self.snapshot_seconds = self._timer("snapshot", "Writing a snapshot, in the background.")
        self.pause_seconds = self._timer("pause", "Copying the graph for a snapshot or image.")

        for outcome in OUTCOMES:
            self.events.labels(outcome)
        Info("corestream_build", "The release.", registry=self.registry).info(
            {"version": version("corestream")}
        )
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def unit(self, number: int) -> "UnitGauges":
        return self._units.setdefault(number, UnitGauges())

    def count_batch(
        self, timestamps: Column, decoded: Decoded, applied: Applied, deltas: int
    ) -> None:
        self.latency.observe(np.maximum(time.time() - timestamps / 1000, 0))
        ops = np.bincount(applied.events.op, minlength=len(Op)).tolist()
        outcomes = np.bincount(applied.outcome, minlength=len(Outcome)).tolist()
        counts = (
            outcomes[Outcome.APPLIED] - ops[Op.EXPIRE],
            outcomes[Outcome.UNCHANGED] - ops[Op.TICK],
            outcomes[Outcome.LATE],
            ops[Op.EXPIRE],
            decoded.skipped,
            len(decoded.rejections),
        )
        for outcome, count in zip(OUTCOMES, counts, strict=True):
            if count:
                self.events.labels(outcome).inc(count)
        sizes = np.bincount(applied.changes.event, minlength=len(applied.events))
        self.v_star.observe(sizes[applied.outcome == Outcome.APPLIED])
        self.deltas.inc(deltas)
        self.transactions.inc()

    def count_work(self, before: Stats, after: Stats) -> None:
        self.visited.inc(after.visited + after.demoted - before.visited - before.demoted)
        self.reorders.inc(after.reorders - before.reorders)

    def collect(self) -> Iterator[Metric]:
        yield self.latency.family()
        yield self.v_star.family()
        families = {
            name: GaugeMetricFamily(f"corestream_{name}", text, labels=["unit", *labels])
            for name, (text, labels) in UNIT_GAUGES.items()
        }
        for number, unit in list(self._units.items()):
            for name, labels, value in unit.samples():
                families[name].add_metric([str(number), *map(str, labels)], value)
        yield from families.values()

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"corestream_{name}", text, labels, registry=self.registry)

    def _timer(self, name: str, text: str) -> Histogram:
        return Histogram(
            f"corestream_{name}_seconds", text, buckets=SECONDS, registry=self.registry
        )


class BulkHistogram:
    """A histogram that takes a whole array in one call."""

    def __init__(self, name: str, text: str, bounds: Sequence[float]) -> None:
        self._name, self._text = f"corestream_{name}", text
        self._bounds = np.array(bounds, float)
        self._counts = np.zeros(len(bounds) + 1, np.int64)
        self._sum = 0.0
        self._lock = threading.Lock()

    def observe(self, values: Column) -> None:
        counts = np.bincount(self._bounds.searchsorted(values), minlength=len(self._counts))
        with self._lock:
            self._counts += counts
            self._sum += float(values.sum())

    def family(self) -> Metric:
        with self._lock:
            counts, total = self._counts.cumsum().tolist(), self._sum
        buckets = list(zip([*map(str, self._bounds.tolist()), "+Inf"], counts, strict=True))
        return HistogramMetricFamily(self._name, self._text, buckets, total)


class UnitGauges:
    """Values that a unit's thread leaves behind, so that a scrape never waits for the graph."""

    def __init__(self) -> None:
        self.role: Callable[[], str] = lambda: "restoring"
        self._graph: tuple[dict[int, int], int, int] = ({}, 0, 0)
        self._lag: dict[int, int] = {}
        self._entry = self._saved_entry = 0
        self._saved_at = time.time()

    def show(self, replica: Replica, lag: dict[int, int]) -> None:
        self._lag = lag
        if replica.position.entry != self._entry:
            maintainer = replica.graph.maintainer
            self._graph = (maintainer.histogram(), maintainer.edge_count, replica.position.seq)
            self._entry = replica.position.entry

    def hide_lag(self) -> None:
        self._lag = {}

    def snapshot_saved(self, entry: int, when: float) -> None:
        self._saved_entry, self._saved_at = entry, when

    def samples(self) -> Iterator[tuple[str, Sequence[object], float]]:
        shells, edges, seq = self._graph
        current = self.role()
        yield from (("role", [role], role == current) for role in ROLES)
        yield from (("input_lag", [partition], lag) for partition, lag in self._lag.items())
        if current == "idle":
            return
        yield "vertices", [], sum(shells.values())
        yield "edges", [], edges
        yield "max_core", [], max(shells, default=0)
        for k in K_CORES:
            yield "k_core_vertices", [k], sum(size for core, size in shells.items() if core >= k)
        yield "seq", [], seq
        yield "snapshot_age_seconds", [], time.time() - self._saved_at
        yield "snapshot_pending_entries", [], max(self._entry - self._saved_entry, 0)
