"""Keeps a copy of each unit's figures, so that probes and scrapes never wait for the unit."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from consumer.engine.giant_ring import GiantRing, giant_ring
from consumer.state.replica import Replica
from consumer.values.partitions import InputPartition

log = logging.getLogger(__name__)


_RECENT_SECONDS = 300.0


_CHECK_GIANT_EVERY = 10.0
_WARN_OF_GIANT_EVERY = 3600.0

K_CORES = (1, 2, 3, 4, 5, 8, 16, 32, 64, 128, 256, 512, 1024)
ROLES = ("active", "standby", "restoring", "idle")


class RecentShare:
    """Counts the events of one kind, and all events, over the last five minutes."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seconds: deque[list[int]] = deque()  # rows of [second, some, total]

    def add(self, some: int, total: int) -> None:
        """Count `total` new events, of which `some` are of the kind."""
        second = int(time.monotonic())
        with self._lock:
            if not self._seconds or self._seconds[-1][0] != second:
                self._seconds.append([second, 0, 0])
            self._seconds[-1][1] += some
            self._seconds[-1][2] += total
            while self._seconds[0][0] < second - _RECENT_SECONDS:
                self._seconds.popleft()

    def counts(self) -> tuple[int, int]:
        """Return how many recent events were of the kind, and how many there were in all."""
        since = time.monotonic() - _RECENT_SECONDS
        with self._lock:
            recent = [counts for counts in self._seconds if counts[0] >= since]
            return sum(counts[1] for counts in recent), sum(counts[2] for counts in recent)


class UnitStatus:
    """Holds a unit's role, signs of life and latest figures.

    `Metrics` makes one for each unit. The unit's threads write it, and any thread may read it
    without a lock, as its dicts are replaced and never changed.
    """

    def __init__(self) -> None:
        self.role = "restoring"
        self.heartbeat = time.monotonic()
        self.behind = False
        """Whether a standby is falling behind the journal."""
        self.lateness = RecentShare()
        self.giant: GiantRing | None = None
        self._next_giant_check = self._giant_warned = float("-inf")
        self._giant_entry = 0
        self._input_since: float | None = None
        self._restoring_since: float | None = None
        self._graph: tuple[dict[int, int], int, int] = ({}, 0, 0)
        self._computing = False
        self._counts: dict[str, int] = {}
        self._ring_entry, self._rings_counted_at = 0, float("-inf")
        self._lag: dict[tuple[str, int], int] = {}
        self._entry = self._saved_entry = 0
        self._saved_at = time.time()

    def beat(self) -> None:
        """Note that the unit has just made progress."""
        self.heartbeat = time.monotonic()

    def silence(self) -> float:
        """Return the seconds since the last beat, or 0 while the unit is `computing`."""
        return 0 if self._computing else time.monotonic() - self.heartbeat

    @contextmanager
    def computing(self) -> Iterator[None]:
        """Mark a long step that waits for nothing, so that it does not count as a stall."""
        self._computing = True
        try:
            yield
        finally:
            self.beat()
            self._computing = False

    def note_input(self, is_waiting: bool) -> None:
        """Start the `uncommitted` timer if input is waiting, or stop it if none is."""
        if not is_waiting:
            self._input_since = None
        elif self._input_since is None:
            self._input_since = time.monotonic()

    def committed(self) -> None:
        self._input_since = None

    def uncommitted(self) -> float:
        """Return the seconds for which the unit has had input and committed none, less restores."""
        since = self._input_since
        return max((self._restoring_since or time.monotonic()) - since, 0) if since else 0

    @contextmanager
    def restoring(self) -> Iterator[None]:
        """Pause the `uncommitted` timer during a restore, whose own beats show that it moves."""
        self._restoring_since = started = time.monotonic()
        try:
            yield
            if self._input_since:
                self._input_since += time.monotonic() - started
        finally:
            self._restoring_since = None

    def show(self, replica: Replica, lag: dict[InputPartition, int]) -> None:
        """Copy the figures of a replica and its lag. Costly ones are refreshed less often."""
        topics = [source.topic for source in replica.checkpoint.sources]
        self._lag = {(topics[source], partition): n for (source, partition), n in lag.items()}
        if replica.position.entry != self._entry:
            maintainer = replica.graph.maintainer
            self._graph = (maintainer.histogram(), maintainer.edge_count, replica.position.seq)
            self._counts = self._counts | {
                "rows": maintainer.row_count,
                "rings": maintainer.ring_count,
                "hubs": maintainer.hub_count,
                "set_aside_edges": maintainer.live_edge_count - maintainer.edge_count,
            }
            self._entry = replica.position.entry
        if self._ring_entry != self._entry and time.monotonic() > self._rings_counted_at + 0.5:
            sizes = replica.graph.maintainer.ring_sizes  # there may be many, hence the delay
            members = {
                "ring_members": int(sizes.sum()),
                "largest_ring_members": int(sizes.max(initial=0)),
            }
            self._counts = self._counts | members
            self._ring_entry, self._rings_counted_at = self._entry, time.monotonic()
        if self._giant_entry != self._entry and time.monotonic() > self._next_giant_check:
            self._look_for_a_giant(replica)

    def _look_for_a_giant(self, replica: Replica) -> None:
        """Check whether one ring has most of the K-core, and warn of it at most once an hour.

        The check reads the whole ring, so checks are spaced to take a hundredth of the time at
        most.
        """
        started, maintainer = time.monotonic(), replica.graph.maintainer
        self.giant, self._giant_entry = giant_ring(maintainer), self._entry
        pause = max(100 * (time.monotonic() - started), _CHECK_GIANT_EVERY if self.giant else 1)
        self._next_giant_check = started + pause
        if self.giant and started > self._giant_warned + _WARN_OF_GIANT_EVERY:
            self._giant_warned = started
            log.warning("%s", self.giant.advice())

    @property
    def lag(self) -> int:
        return sum(self._lag.values())

    @property
    def lag_by_source(self) -> Counter[str]:
        lags = Counter[str]()
        for (topic, _), lag in self._lag.items():
            lags[topic] += lag
        return lags

    def hide_lag(self) -> None:
        self._lag = {}

    def snapshot_saved(self, entry: int, when: float) -> None:
        self._saved_entry, self._saved_at = entry, when

    def samples(self) -> Iterator[tuple[str, Sequence[object], float]]:
        """Yield the name, labels and value of each gauge in `metrics.UNIT_GAUGES`."""
        shells, edges, seq = self._graph
        current = self.role
        yield from (("role", [role], role == current) for role in ROLES)
        yield "heartbeat_age_seconds", [], self.silence()
        yield "uncommitted_seconds", [], self.uncommitted()
        by_partition = Counter[int]()
        for (topic, partition), lag in self._lag.items():
            yield "source_lag", [topic, partition], lag
            by_partition[partition] += lag
        yield from (("input_lag", [partition], lag) for partition, lag in by_partition.items())
        if current == "idle":
            return
        yield "vertices", [], sum(shells.values())
        yield "edges", [], edges
        yield from ((name, [], count) for name, count in self._counts.items())
        yield "max_core", [], max(shells, default=0)
        for k in K_CORES:
            yield "k_core_vertices", [k], sum(size for core, size in shells.items() if core >= k)
        yield "seq", [], seq
        yield "snapshot_age_seconds", [], time.time() - self._saved_at
        yield "snapshot_pending_entries", [], max(self._entry - self._saved_entry, 0)
