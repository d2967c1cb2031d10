"""What a unit's thread leaves behind for probes and scrapes, so that they never wait for it."""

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


_LATELY = 300.0


_LOOK_FOR_A_GIANT = 10.0
_WARN_OF_A_GIANT = 3600.0

K_CORES = (1, 2, 3, 4, 5, 8, 16, 32, 64, 128, 256, 512, 1024)
ROLES = ("active", "standby", "restoring", "idle")


class RecentShare:
    """Over the last five minutes, kept a second at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seconds: deque[list[int]] = deque()

    def add(self, some: int, total: int) -> None:
        second = int(time.monotonic())
        with self._lock:
            if not self._seconds or self._seconds[-1][0] != second:
                self._seconds.append([second, 0, 0])
            self._seconds[-1][1] += some
            self._seconds[-1][2] += total
            while self._seconds[0][0] < second - _LATELY:
                self._seconds.popleft()

    def counts(self) -> tuple[int, int]:
        """Those of the kind, and all."""
        since = time.monotonic() - _LATELY
        with self._lock:
            recent = [counts for counts in self._seconds if counts[0] >= since]
            return sum(counts[1] for counts in recent), sum(counts[2] for counts in recent)


class UnitStatus:
    def __init__(self) -> None:
        self.role = "restoring"
        self.heartbeat = time.monotonic()
        self.behind = False
        """Whether a standby is falling behind the journal."""
        self.lateness = RecentShare()
        self.giant: GiantRing | None = None
        self._giant_sought = self._giant_warned = float("-inf")
        self._giant_entry = 0
        self._input_since: float | None = None
        self._restoring_since: float | None = None
        self._graph: tuple[dict[int, int], int, int] = ({}, 0, 0)
        self._computing = False
        self._counts: dict[str, int] = {}
        self._ring_entry, self._rings_seen = 0, float("-inf")
        self._lag: dict[tuple[str, int], int] = {}
        self._entry = self._saved_entry = 0
        self._saved_at = time.time()

    def beat(self) -> None:
        self.heartbeat = time.monotonic()

    def silence(self) -> float:
        """Seconds since the last beat."""
        return 0 if self._computing else time.monotonic() - self.heartbeat

    @contextmanager
    def computing(self) -> Iterator[None]:
        """A long step that waits for nothing, and so cannot be stuck."""
        self._computing = True
        try:
            yield
        finally:
            self.beat()
            self._computing = False

    def note_input(self, is_waiting: bool) -> None:
        if not is_waiting:
            self._input_since = None
        elif self._input_since is None:
            self._input_since = time.monotonic()

    def committed(self) -> None:
        self._input_since = None

    def uncommitted(self) -> float:
        """Seconds for which the unit has had input and committed none, apart from restores."""
        since = self._input_since
        return max((self._restoring_since or time.monotonic()) - since, 0) if since else 0

    @contextmanager
    def restoring(self) -> Iterator[None]:
        """A restore may take long, and has its own beats to show that it moves."""
        self._restoring_since = started = time.monotonic()
        try:
            yield
            if self._input_since:
                self._input_since += time.monotonic() - started
        finally:
            self._restoring_since = None

    def show(self, replica: Replica, lag: dict[InputPartition, int]) -> None:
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
        if self._ring_entry != self._entry and time.monotonic() > self._rings_seen + 0.5:
            sizes = replica.graph.maintainer.ring_sizes  # which may be many
            members = {
                "ring_members": int(sizes.sum()),
                "largest_ring_members": int(sizes.max(initial=0)),
            }
            self._counts = self._counts | members
            self._ring_entry, self._rings_seen = self._entry, time.monotonic()
        if self._giant_entry != self._entry and time.monotonic() > self._giant_sought:
            self._look_for_a_giant(replica)

    def _look_for_a_giant(self, replica: Replica) -> None:
        """It reads the whole ring, so it takes at most a hundredth of the time."""
        started, maintainer = time.monotonic(), replica.graph.maintainer
        self.giant, self._giant_entry = giant_ring(maintainer), self._entry
        pause = max(100 * (time.monotonic() - started), _LOOK_FOR_A_GIANT if self.giant else 1)
        self._giant_sought = started + pause
        if self.giant and started > self._giant_warned + _WARN_OF_A_GIANT:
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
        """The values of the gauges in metrics.UNIT_GAUGES, with their labels."""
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
