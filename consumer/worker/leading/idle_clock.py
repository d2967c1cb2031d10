"""Moves event time on while the input is quiet, for --window-idle."""

from dataclasses import replace

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.event_clock import EventClock, moves_clock
from consumer.settings import GraphRules
from consumer.worker.unit_state import Clock
from maintainer import Events, Ids, Op


class IdleClock:
    """Adds a *tick* to a batch after each `interval` of quiet. A tick only moves event time."""

    def __init__(self, interval: float | None, rules: GraphRules, clock: Clock) -> None:
        self._interval, self._rules, self._clock = interval, rules, clock
        self._quiet_since = clock.monotonic()
        self.is_due = False

    def see(self, batch: Batch) -> None:
        """Note a batch. Only an event with a time ends the quiet, and unread input may hold one."""
        if self._interval is None:
            return
        if moves_clock(batch.events, batch.records, self._rules).any():
            self._quiet_since = self._clock.monotonic()
        is_long = self._clock.monotonic() - self._quiet_since >= self._interval
        self.is_due = is_long and not batch.more_coming

    def with_tick(self, batch: Batch, event_clock: EventClock) -> Batch:
        """Return the batch, and at its end, if one is due, a tick that adds the quiet time."""
        if not self.is_due:
            return batch
        now = self._clock.monotonic()
        silence, self._quiet_since, self.is_due = now - self._quiet_since, now, False
        start = event_clock.time if event_clock.time is not None else event_clock.suspect
        if start is None:
            return batch
        ends, times = Ids(np.zeros(2, np.int64)), np.array([start + int(silence * 1000)])
        source = None
        if len(self._rules.sources) > 1:
            source = np.flatnonzero(self._rules.windows_ms)[:1].astype(np.uint8)
        tick = Events(np.array([Op.TICK], np.uint8), ends, times, source)
        events = Events.concatenate([batch.events, tick])
        return replace(batch, events=events, records=np.append(batch.records, len(batch)))
