"""Makes one batch from all the sources. Each gets a share, and windowed ones merge by time."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace

from consumer.engine.batch import Batch
from consumer.engine.held_records import HeldRecords
from consumer.engine.recent_partitions import RecentPartitions
from consumer.kafka.interfaces import Broker
from consumer.kafka.reader import MAX_BATCH_BYTES
from consumer.state.checkpoint import Checkpoint
from consumer.values.fields import BATCH_EVENTS
from consumer.values.partitions import InputPartition
from consumer.worker.application import Application
from consumer.worker.batch_limit import BatchLimit
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.intake.source_intake import SourceIntake
from consumer.worker.unit_state import UnitState

_MAX_HELD_BYTES = 96 << 20  # for partitions that wait for the others to catch up
_QUIET_SOURCE_WAIT = 0.01  # how long one of several quiet sources is waited for


_PREFETCH_WAIT = 0.03


class Intake(AbstractContextManager["Intake"]):
    """Reads all of a unit's sources, from where its checkpoint ends.

    The unit makes one when it starts to lead. Its thread and the prefetch thread take turns to poll
    it. A poll blocks on Kafka and on the schema registry, and raises what those raise.
    """

    def __init__(
        self,
        application: Application,
        broker: Broker,
        state: UnitState,
        stored: Checkpoint,
        owners: GraphOwners,
    ) -> None:
        self._state = state
        self._held = HeldRecords()
        self._recent = RecentPartitions(application.rules_after(stored).latenesses_ms)
        self._just_released = self._given_up = False
        # With --emit net, a larger transaction has fewer changes per event, so batches are larger.
        scale = 4 if application.settings.output.emit == "net" else 1
        self._max_bytes, self._max_events = scale * MAX_BATCH_BYTES, scale * BATCH_EVENTS
        self._sources: list[SourceIntake] = []
        with ExitStack() as readers:
            for number, source in enumerate(application.sources_after(stored)):
                if source:
                    waits = self._waits_for_registry
                    own = SourceIntake(application, broker, state, stored, number, owners, waits)
                    readers.enter_context(own.reader)
                    self._sources.append(own)
            self._readers = readers.pop_all()

    def __exit__(self, *_: object) -> None:
        self._readers.close()

    def poll(self, limit: int, timeout: float) -> Batch:
        """Return the next batch, of at most `limit` records. It is empty if none came in time."""
        polled = self._poll_sources(limit, 0 if self._just_released else timeout)
        windowed = [source for source in self._sources if source.has_event_time]
        lagging = {partition for source in windowed for partition in source.lagging()}
        untimed = [part for source, part in polled if not source.has_event_time]
        timed = [part for source, part in polled if source.has_event_time]
        if sum(len(source.offsets()) for source in windowed) > 1:
            room = max(limit - sum(map(len, untimed)), 1)
            timed = [self._in_time_order(timed, lagging, room)]
            self._throttle(windowed)
        batch = Batch.concatenate([part for part in untimed + timed if len(part)])
        offsets = {place: at for source in self._sources for place, at in source.offsets().items()}
        return replace(
            batch,
            absent_sides=self._take("absent_sides") if len(batch) else 0,
            unreadable_ids=self._take("unreadable_ids") if len(batch) else 0,
            offsets=offsets | self._held.first_offsets(),
            tables={source.number: source.decoder.tables for source in self._sources},
            more_held=bool(self._held) or any(source.undecoded for source in self._sources),
            more_coming=bool(lagging or self._held),
        )

    def lag(self, offsets: dict[InputPartition, int]) -> dict[InputPartition, int]:
        """Return how many records follow these offsets, for the partitions whose end is known."""
        return {place: n for source in self._sources for place, n in source.lag(offsets).items()}

    def give_up(self) -> None:
        """End another thread's wait for the schema registry."""
        self._given_up = True

    def _poll_sources(self, limit: int, timeout: float) -> list[tuple[SourceIntake, Batch]]:
        """Poll each source. The quietest go first, and the busiest get what those leave."""
        count, deadline = len(self._sources), time.monotonic() + timeout
        wait = timeout if count == 1 else 0
        while True:
            polled, room = list[tuple[SourceIntake, Batch]](), limit
            for at, source in enumerate(sorted(self._sources, key=lambda s: s.last_size)):
                share = max(room // (count - at), 1)
                max_bytes = max(self._max_bytes * share // limit, 1)
                max_events = max(self._max_events * share // limit, 1)
                if len(part := source.poll(share, 0 if polled else wait, max_bytes, max_events)):
                    polled.append((source, part))
                    room -= len(part)
            if polled or count == 1 or time.monotonic() >= deadline:
                return polled
            wait = _QUIET_SOURCE_WAIT

    def _in_time_order(self, parts: list[Batch], lagging: set[InputPartition], limit: int) -> Batch:
        """Hold these batches, and return the held records whose turn in event time has come."""
        for part in parts:
            self._held.add(part)
        now = self._state.clock.monotonic()
        known = [
            place for source in self._sources if source.has_event_time for place in source.offsets()
        ]
        self._recent.see(parts, known, now)
        horizon = self._recent.horizon(lagging, now)
        released = self._held.release(lagging, limit, 2 * self._max_bytes, horizon)
        self._recent.note_released(released)
        self._just_released = bool(len(released))
        return released

    def _throttle(self, windowed: list[SourceIntake]) -> None:
        """Pause each partition that holds its share of memory, until it holds half of that."""
        places = [(source, place) for source in windowed for place in source.offsets()]
        share = _MAX_HELD_BYTES // len(places)
        for source, place in places:
            size = self._held.size_of(place)
            if size > share or size <= share // 2:
                source.pause(place.partition, size > share)

    def _take(self, tally: str) -> int:
        """Return the sum of one of the sources' tallies, which then start again from 0."""
        return sum(source.tallies.pop(tally, 0) for source in self._sources)

    def _waits_for_registry(self, _: float) -> bool:
        """Say whether to go on waiting for the schema registry. The wait counts towards a stall."""
        state = self._state
        state.status.note_input(True)
        return state.owned and not (self._given_up or state.shutdown.requested())


class Prefetcher(AbstractContextManager["Prefetcher"]):
    """Under a backlog, fetches and decodes the next batch while this one is being applied.

    The unit's thread calls it, and its own thread reads ahead. A batch that is never asked for is
    dropped, and so is any error in reading it.
    """

    def __init__(self, intake: Intake, limit: BatchLimit) -> None:
        self._intake, self._limit = intake, limit
        self._thread = ThreadPoolExecutor(1, "prefetch")
        self._next: Future[Batch] | None = None
        self._put_back: Batch | None = None
        self.lag: dict[InputPartition, int] = {}
        """How many records of each partition follow the last batch that was handed out."""

    def __exit__(self, *_: object) -> None:
        self._intake.give_up()
        self._thread.shutdown()

    def poll(self, timeout: float) -> Batch:
        """Return the next batch, and start to read the one after it if there is a backlog."""
        if self._put_back is not None:
            batch, self._put_back = self._put_back, None
            return batch
        limit, reading, self._next = self._limit, self._next, None
        batch = reading.result() if reading else self._intake.poll(limit.records, timeout)
        self.lag = self._intake.lag(batch.offsets)
        is_large = max(len(batch), len(batch.events)) >= limit.records / 8
        # Without a backlog, reading ahead would cut the next batch short. And while the limit is
        # still adapting, it could read a batch that is too large to commit.
        if limit.is_widest and is_large and sum(self.lag.values()) >= len(batch) / 4:
            self._next = self._thread.submit(self._intake.poll, limit.records, timeout)
        return batch

    def put_back(self, rest: Batch) -> None:
        """Take back the unused end of the last batch, which `poll` then returns next."""
        self._put_back = rest

    def has_next(self) -> bool:
        """Say whether a prefetched batch with records is ready, after at most a short wait."""
        if self._put_back is not None:
            return False  # the batch before it was as large as memory allows
        if not (self._next and wait([self._next], _PREFETCH_WAIT).done):
            return False
        return not self._next.exception() and len(self._next.result()) > 0
