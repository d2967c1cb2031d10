"""From the sources to batches of events: each gets its share, and windowed ones merge by time."""

import time
from contextlib import ExitStack
from typing import Self

from consumer.kafka.reader import MAX_BATCH_BYTES
from consumer.state.checkpoint import Checkpoint
from consumer.state.source_state import numbered
from consumer.values.fields import BATCH_EVENTS
from consumer.worker.application import Application
from consumer.worker.intake.batch import Batch
from consumer.worker.intake.held_records import HeldRecords
from consumer.worker.intake.parsed import Parsed
from consumer.worker.intake.source_intake import SourceIntake

_MAX_HELD_BYTES = 96 << 20  # for lanes that wait for the others to catch up
_TURN = 0.01  # how long one of several quiet sources is waited for


class Intake:
    """One thread polls it at a time."""

    def __init__(self, application: Application, unit: int, stored: Checkpoint) -> None:
        self._application, self._unit = application, unit
        self._start = stored.with_sources(application.sources_after(stored))
        self._sources: list[SourceIntake] = []
        self._readers = ExitStack()
        self._held = HeldRecords()
        self._flowing = self._given_up = False
        # Net changes per event fall as a transaction grows, so there a larger one pays.
        scale = 4 if application.settings.output.emit == "net" else 1
        self._max_bytes, self._max_events = scale * MAX_BATCH_BYTES, scale * BATCH_EVENTS

    def __enter__(self) -> Self:
        application, start = self._application, self._start
        with ExitStack() as readers:
            for number, source in enumerate(numbered(application.settings.inputs, start.sources)):
                if source:
                    waits = self._waits_for_registry
                    self._sources.append(
                        SourceIntake(application, self._unit, number, source, start, waits)
                    )
                    readers.enter_context(self._sources[-1].reader)
            self._readers = readers.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._readers.close()

    def poll(self, limit: int, timeout: float) -> Batch:
        polled = self._poll_sources(limit, 0 if self._flowing else timeout)
        windowed = [source for source in self._sources if source.is_windowed]
        lagging = {lane for source in windowed for lane in source.lagging()}
        parts = [parsed for source, parsed in polled if not source.is_windowed]
        timed = [parsed for source, parsed in polled if source.is_windowed]
        if sum(len(source.lanes()) for source in windowed) > 1:
            timed = [self._in_time_order(timed, lagging, max(limit - sum(map(len, parts)), 1))]
            self._throttle(windowed)
        parsed = Parsed.concatenate([part for part in parts + timed if len(part)])
        offsets = {lane: at for source in self._sources for lane, at in source.offsets().items()}
        return Batch(
            parsed,
            offsets | self._held.first_offsets(),
            self._take_absent_sides() if len(parsed) else 0,
            more_held=bool(self._held) or any(source.undecoded for source in self._sources),
            more_coming=bool(lagging),
            tables={source.number: source.decoder.tables for source in self._sources},
        )

    def lag(self, offsets: dict[int, int]) -> dict[int, int]:
        return {lane: lag for source in self._sources for lane, lag in source.lag(offsets).items()}

    def give_up(self) -> None:
        """End another thread's wait for the registry."""
        self._given_up = True

    def _poll_sources(self, limit: int, timeout: float) -> list[tuple[SourceIntake, Parsed]]:
        """The quietest go first, so that the busiest get what those leave of their shares."""
        count, deadline = len(self._sources), time.monotonic() + timeout
        wait = timeout if count == 1 else 0
        while True:
            polled, room = list[tuple[SourceIntake, Parsed]](), limit
            for at, source in enumerate(sorted(self._sources, key=lambda s: s.last_size)):
                share = max(room // (count - at), 1)
                sizes = (
                    max(self._max_bytes * share // limit, 1),
                    max(self._max_events * share // limit, 1),
                )
                if len(parsed := source.poll(share, 0 if polled else wait, *sizes)):
                    polled.append((source, parsed))
                    room -= len(parsed)
            if polled or count == 1 or time.monotonic() >= deadline:
                return polled
            wait = _TURN

    def _in_time_order(self, parts: list[Parsed], lagging: set[int], limit: int) -> Parsed:
        for parsed in parts:
            self._held.add(parsed)
        released = self._held.release(lagging, limit, 2 * self._max_bytes)
        self._flowing = bool(len(released))
        return released

    def _throttle(self, windowed: list[SourceIntake]) -> None:
        """A lane is paused when it holds its share, until it holds half of that."""
        lanes = [(source, lane) for source in windowed for lane in source.lanes()]
        share = _MAX_HELD_BYTES // len(lanes)
        for source, lane in lanes:
            size = self._held.size_of(lane)
            if size > share or size <= share // 2:
                source.pause(lane, size > share)

    def _take_absent_sides(self) -> int:
        count = sum(source.absent_sides for source in self._sources)
        for source in self._sources:
            source.absent_sides = 0
        return count

    def _waits_for_registry(self, _: float) -> bool:
        state = self._application.states[self._unit]
        state.status.note_input(True)
        return state.owned and not (self._given_up or self._application.shutdown.requested())
