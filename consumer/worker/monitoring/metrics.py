"""Lists every metric of the worker. A batch is counted as a whole, once it has committed."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version

import numpy as np
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Info,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from consumer.engine.batch import Batch
from consumer.values.partitions import SOURCE, TIMESTAMP
from consumer.worker.monitoring.unit_status import UnitStatus
from maintainer import RING_EVENTS, Column, Op, Outcome, RingChanges

_RECENT_SECONDS = 10.0


SECONDS = (
    *(0.0005, 0.001, 0.0025, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.03, 0.05, 0.075),
    *(0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800),
)
SIZES = (0, 1, 2, 5, 10, 100, 1000, 10_000, 100_000)
OUTCOMES = ("applied", "unchanged", "late", "expired", "skipped", "rejected")

UNIT_GAUGES = {
    "role": ("1 for this worker's role in the unit.", ["role"]),
    "heartbeat_age_seconds": ("Time since the unit's loop last made progress.", []),
    "uncommitted_seconds": ("Time for which the unit has had input and committed none.", []),
    "input_lag": ("Offsets between the committed position and the log's end.", ["partition"]),
    "source_lag": ("The same for each source, which input_lag sums.", ["source", "partition"]),
    "vertices": ("Vertices that have an edge.", []),
    "edges": ("Edges that count.", []),
    "set_aside_edges": ("Live edges that do not count, as they end in a hub.", []),
    "hubs": ("Vertices whose edges are set aside by --max-degree.", []),
    "rows": ("Live rows that give an edge, with --edges rows.", []),
    "rings": ("Live rings.", []),
    "ring_members": ("Vertices in a ring.", []),
    "largest_ring_members": ("Vertices in the largest ring.", []),
    "max_core": ("The highest core number.", []),
    "k_core_vertices": ("Vertices whose core is at least k.", ["k"]),
    "seq": ("The number of the last committed event.", []),
    "snapshot_age_seconds": ("Time since the newest snapshot, or since start-up.", []),
    "snapshot_pending_entries": ("Journal entries that the newest snapshot lacks.", []),
}


class BulkHistogram:
    """Counts whole arrays of values at once into a Prometheus histogram. Any thread may use it."""

    def __init__(self, name: str, text: str, bounds: Sequence[float]) -> None:
        self._name, self._text = f"corestream_{name}", text
        self._bounds = np.array(bounds, float)
        self._counts = np.zeros(len(bounds) + 1, np.int64)
        self._sum = 0.0
        self._lock = threading.Lock()
        self._recent: deque[tuple[float, Column]] = deque()

    def observe(self, values: Column) -> None:
        """Count each of these values in its bucket."""
        numbers = values.astype(float, copy=False)
        # One pass for each bound is faster than one search for each value.
        within = [np.count_nonzero(numbers <= bound) for bound in self._bounds]
        counts = np.diff([0, *within, len(values)])
        with self._lock:
            self._counts += counts
            self._sum += float(values.sum())
            self._recent.append((now := time.monotonic(), counts))
            while self._recent[0][0] < now - _RECENT_SECONDS:
                self._recent.popleft()

    def quantile(self, share: float) -> float:
        """Return a quantile of all the values since the worker started."""
        with self._lock:
            return self._quantile(self._counts, share)

    def lately(self, *shares: float) -> list[float]:
        """Return the values per second and then these quantiles, over the last few seconds."""
        with self._lock:
            since = time.monotonic() - _RECENT_SECONDS
            counts = sum((some for at, some in self._recent if at > since), 0 * self._counts)
        rate = counts.sum() / _RECENT_SECONDS
        return [rate, *(self._quantile(counts, share) for share in shares)]

    def _quantile(self, counts: Column, share: float) -> float:
        """Estimate a quantile by interpolating within its bucket, as Prometheus does."""
        counts = counts.cumsum()
        return float(np.interp(share * counts[-1], [0, *counts[:-1]], [0, *self._bounds]))

    def family(self) -> Metric:
        """Return the histogram in the form that a Prometheus collector yields."""
        with self._lock:
            counts, total = self._counts.cumsum().tolist(), self._sum
        buckets = list(zip([*map(str, self._bounds.tolist()), "+Inf"], counts, strict=True))
        return HistogramMetricFamily(self._name, self._text, buckets, total)


class Labelled(Collector):
    """Adds the label `app_id` to a registry's metrics, so alerts can tell applications apart."""

    def __init__(self, registry: CollectorRegistry, app_id: str) -> None:
        self._registry, self._label = registry, {"app_id": app_id}

    def collect(self) -> Iterator[Metric]:
        for family in self._registry.collect():
            family.samples = [s._replace(labels=s.labels | self._label) for s in family.samples]
            yield family


class Metrics(Collector):
    """Holds all of one worker's metrics, in a registry of its own.

    The `Worker` makes it. The units' threads update it, and the HTTP server collects it.
    """

    def __init__(self) -> None:
        # The _created series only repeat process_start_time_seconds.
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self._units: dict[int, UnitStatus] = {}

        self.events = self._counter("events", "Events, or unusable records, by outcome.", "outcome")
        self.source_records = self._counter("source_records", "Records read.", "source")
        self.source_rejects = self._counter("source_dead_letters", "Records rejected.", "source")
        self.source_late = self._counter("source_late_events", "Events dropped as late.", "source")
        self.deltas = self._counter("deltas", "Core changes published.")
        self.ring_changes = self._counter("ring_changes", "Ring changes published.", "event")
        self.features = self._counter("feature_records", "Feature records published.")
        self.absent_sides = self._counter("absent_sides", "Edges not made for want of a side.")
        self.unreadable_ids = self._counter(
            "unreadable_ids", "Values that --normalize only trimmed."
        )
        self.ignored_edges = self._counter("ignored_edges", "Edges not taken in, by --ignore.")
        self.transactions = self._counter("transactions", "Transactions committed.")
        self.recoveries = self._counter("recoveries", "Restores after the graph was dropped.")
        self.resends = self._counter("resends", "Transactions sent again, with no restore.")
        self.visited = self._counter("vertices_visited", "Vertices that searches visited: |V+|.")
        self.reorders = self._counter("reorders", "Rebuilds of a degraded k-order.")
        self.meetings = self._counter("meetings", "Meetings of two actors, by --together.")
        self.crowd_cuts = self._counter("crowd_cuts", "Actions whose meetings --max-crowd cut.")
        self.images = self._counter("journal_images", "Base images completed in the journal.")
        self.snapshot_failures = self._counter("snapshot_failures", "Snapshots not written.")
        self.damaged_snapshots = self._counter("damaged_snapshots", "Snapshots skipped on load.")

        self.latency = BulkHistogram("latency_seconds", "Record timestamp to commit.", SECONDS)
        self.v_star = BulkHistogram("changed_vertices", "|V*| of each applied event.", SIZES)
        self.decode_seconds = self._timer("decode", "Decoding a batch.")
        self.maintain_seconds = self._timer("maintain", "Applying a batch to the graph.")
        self.commit_seconds = self._timer("commit", "Encoding, sending and committing a batch.")
        self.snapshot_seconds = self._timer("snapshot", "Writing a snapshot, in the background.")
        self.pause_seconds = self._timer("pause", "Freezing the graph for a snapshot or image.")

        for outcome in OUTCOMES:
            self.events.labels(outcome)
        for event in RING_EVENTS:
            self.ring_changes.labels(event)
        Info("corestream_build", "The release.", registry=self.registry).info(
            {"version": version("corestream")}
        )
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def watch_ignore_list(self, size: Callable[[], int], is_stale: Callable[[], bool]) -> None:
        """Add the gauges of the ignore list, which call these functions at each scrape."""
        self._gauge("ignore_patterns", "Patterns on the ignore list.", size)
        bad_file = "1 while --ignore-file cannot be used, and an older list is."
        self._gauge("ignore_file_bad", bad_file, is_stale)

    def unit(self, number: int) -> UnitStatus:
        """Return a unit's status, which is created on first use and then shows in the gauges."""
        return self._units.setdefault(number, UnitStatus())

    def count_batch(self, batch: Batch, topics: list[str]) -> None:
        """Count the input side of a batch that has committed. `topics` are those of the sources."""
        applied = batch.applied
        ops = np.bincount(applied.events.op, minlength=len(Op)).tolist()
        outcomes = np.bincount(applied.outcome, minlength=len(Outcome)).tolist()
        counts = {
            "applied": outcomes[Outcome.APPLIED] - ops[Op.EXPIRE],
            "unchanged": outcomes[Outcome.UNCHANGED] - ops[Op.TICK],
            "late": outcomes[Outcome.LATE],
            "expired": ops[Op.EXPIRE],
            "skipped": batch.skipped,
            "rejected": len(batch.letters),
        }
        for outcome, count in counts.items():
            self.events.labels(outcome).inc(count)
        self._count_by_source(batch, topics)
        self.absent_sides.inc(batch.absent_sides)
        self.unreadable_ids.inc(batch.unreadable_ids)
        self.ignored_edges.inc(0 if applied.ignored is None else len(applied.ignored))
        self.visited.inc(batch.work.visited)
        self.reorders.inc(batch.work.reorders)
        self.meetings.inc(batch.work.meetings)
        self.crowd_cuts.inc(batch.work.crowd_cuts)
        self.latency.observe(np.maximum(time.time() - batch.origins[:, TIMESTAMP] / 1000, 0))
        sizes = np.bincount(applied.changes.event, minlength=len(applied.events))
        self.v_star.observe(sizes[applied.outcome == Outcome.APPLIED])

    def count_output(self, deltas: int, ring_changes: list[RingChanges]) -> None:
        """Count a transaction that has committed, and what it published."""
        self.transactions.inc()
        self.deltas.inc(deltas)
        for changes in ring_changes:
            counts = np.bincount(changes.table[:, changes.KIND]).tolist()
            for event, count in zip(RING_EVENTS, counts, strict=False):
                self.ring_changes.labels(event).inc(count)

    def _count_by_source(self, batch: Batch, topics: list[str]) -> None:
        """Count a batch's records, dead letters and late events for each source."""
        sources, events = batch.origins[:, SOURCE], batch.applied.events
        late: Column = np.flatnonzero(batch.applied.outcome == Outcome.LATE)
        counted = {
            self.source_records: sources,
            self.source_rejects: sources[list(batch.letters)],
            self.source_late: np.zeros_like(late) if events.source is None else events.source[late],
        }
        for counter, numbers in counted.items():
            counts = np.bincount(numbers, minlength=len(topics)).tolist()
            for topic, count in zip(topics, counts, strict=True):
                counter.labels(topic).inc(count)

    def collect(self) -> Iterator[Metric]:
        """Yield the bulk histograms and the units' gauges. The registry calls this at a scrape."""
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

    def _gauge(self, name: str, text: str, read: Callable[[], float]) -> None:
        Gauge(f"corestream_{name}", text, registry=self.registry).set_function(read)

    def _timer(self, name: str, text: str) -> Histogram:
        return Histogram(
            f"corestream_{name}_seconds", text, buckets=SECONDS, registry=self.registry
        )
