"""Event time, which decides when a windowed edge expires."""

from dataclasses import dataclass

import numpy as np

from consumer.values.fields import EARLIEST
from maintainer import Column

UNSET = 2 * EARLIEST


@dataclass(frozen=True)
class EventClock:
    """The highest timestamp so far, with two guards against wrong ones.

    It never passes the wall clock. And it only starts, or makes a suspicious leap, when two events
    in a row agree; until then the first of them is the `suspect`. A leap is suspicious if it is
    longer than `max_jump`, or if it is to a time yet to come and would empty the window.
    """

    time: int | None = None
    suspect: int | None = None

    def advance(
        self, times: Column, wall_clock: int, window: int, max_jump: int
    ) -> tuple["EventClock", Column]:
        """The clock after these events, and its reading at each of them."""
        reaches = np.where(times > wall_clock, min(window, max_jump), max_jump)
        times = np.minimum(times, wall_clock)
        if self.time is not None and len(times):
            readings = np.maximum.accumulate(np.maximum(times, self.time))
            if (np.diff(readings, prepend=self.time) <= reaches).all():
                return EventClock(int(readings[-1])), readings

        now, suspect = self.time, self.suspect
        readings = np.empty_like(times)
        for index, (time, reach) in enumerate(zip(times.tolist(), reaches.tolist(), strict=True)):
            if suspect is not None and (now is None or time > now + reach):
                now = min(suspect, time)
            if now is None or time > now + reach:
                suspect = time
            else:
                now, suspect = max(now, time), None
            readings[index] = UNSET if now is None else now
        return EventClock(now, suspect), readings
