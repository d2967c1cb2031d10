"""Moves event time on while the input is quiet, for --window-idle."""

import time

import numpy as np

from consumer.graph.event_clock import EventClock
from maintainer import Events, Ids, Op


class IdleClock:
    def __init__(self, interval: float | None) -> None:
        self._interval = interval
        self._quiet_since = time.monotonic()

    def is_due(self, busy: bool, lagging: bool) -> bool:
        """Only events make it `busy`. Input that is waiting to be fetched may hold some."""
        if self._interval is None:
            return False
        if busy:
            self._quiet_since = time.monotonic()
        return time.monotonic() - self._quiet_since >= self._interval and not (busy or lagging)

    def tick(self, clock: EventClock) -> Events:
        """An event that adds the length of the silence to event time, if that has started."""
        silence, self._quiet_since = time.monotonic() - self._quiet_since, time.monotonic()
        start = clock.time if clock.time is not None else clock.suspect
        times = np.array([] if start is None else [start + int(silence * 1000)], np.int64)
        ends = Ids(np.zeros(2 * len(times), np.int64))
        return Events(np.full(len(times), Op.TICK, np.uint8), ends, times)
