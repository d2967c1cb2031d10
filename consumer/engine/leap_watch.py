"""Warns when one wrong timestamp seems to have emptied the window."""

import logging

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.event_clock import UNSET, moves_clock
from consumer.settings import GraphRules, duration_text
from maintainer import Column

log = logging.getLogger(__name__)


class LeapWatch:
    """Looks for a leap past the whole window, after which the next event is back before it."""

    def __init__(self) -> None:
        self._pending_leap: tuple[int, int] | None = None  # one that ended the last batch

    def look(self, batch: Batch, event_times: Column, rules: GraphRules) -> None:
        """Check a batch. `event_times` is event time before it, and after each of its events."""
        window = rules.lateness_ms
        if event_times[-1] - event_times[0] <= window and not self._pending_leap:
            return
        counts = moves_clock(batch.events, batch.records, rules)
        times, readings = batch.events.time[counts], event_times[np.append(True, counts)]
        places = np.flatnonzero((np.diff(readings) > window) & (readings[:-1] != UNSET)).tolist()
        leaps = [(int(readings[at]), int(readings[at + 1]), at + 1) for at in places]
        if self._pending_leap:
            leaps.insert(0, (*self._pending_leap, 0))
        self._pending_leap = None
        for start, end, following in leaps:
            if following == len(times):
                self._pending_leap = start, end
            elif times[following] <= end - window:
                log.warning(
                    "One event moved event time from %d to %d, and the "
                    "next is back at %d. Its clock seems fast, and events are now dropped as late. "
                    "To have such a leap wait for a second event, pass --max-time-jump %s",
                    *(start, end, times[following], duration_text(window / 1000)),
                )
                return
