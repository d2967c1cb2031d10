"""Moves event time on while the input is quiet, for --window-idle."""

import time

import numpy as np

from consumer.engine.event_clock import EventClock
from consumer.engine.schedule import votes_of
from consumer.settings import Semantics
from consumer.worker.intake.batch import Batch
from consumer.worker.intake.parsed import Parsed
from maintainer import Column, Events, Ids, Op


class IdleClock:
    def __init__(self, interval: float | None, semantics: Semantics) -> None:
        self._semantics = semantics
        self._interval = interval
        self._quiet_since = time.monotonic()
        self.is_due = False

    def see(self, batch: Batch) -> None:
        """Only an event with a time of its own breaks the quiet. Unread input may hold one."""
        if self._interval is None:
            return
        if votes_of(batch.parsed.events, None, self._semantics).any():
            self._quiet_since = time.monotonic()
        is_long = time.monotonic() - self._quiet_since >= self._interval
        self.is_due = is_long and not batch.more_coming

    def with_tick(self, parsed: Parsed, clock: EventClock) -> tuple[Events, Column]:
        """The events and their records; and last, if it is due, one that adds the silence."""
        if not self.is_due:
            return parsed.events, parsed.records
        silence = time.monotonic() - self._quiet_since
        self._quiet_since, self.is_due = time.monotonic(), False
        start = clock.time if clock.time is not None else clock.suspect
        if start is None:
            return parsed.events, parsed.records
        ends, times = Ids(np.zeros(2, np.int64)), np.array([start + int(silence * 1000)])
        source = None
        if self._semantics.sources:
            source = np.flatnonzero(self._semantics.windows_ms)[:1].astype(np.uint8)
        tick = Events(np.array([Op.TICK], np.uint8), ends, times, source)
        return Events.concatenate([parsed.events, tick]), np.append(parsed.records, len(parsed))
