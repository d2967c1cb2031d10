"""Warns when one wrong timestamp seems to have emptied the window."""

import logging

import numpy as np

from consumer.engine.event_clock import UNSET
from consumer.engine.schedule import Schedule, votes_of
from consumer.settings import duration_text

log = logging.getLogger(__name__)


class LeapWatch:
    """It looks for a leap past the whole window, after which the next event is back before it."""

    def __init__(self) -> None:
        self._unanswered: tuple[int, int] | None = None  # a leap that the last batch ended with

    def look(self, planned: Schedule) -> None:
        if planned.cutoffs is None or not len(planned.cutoffs):
            return
        window, before = planned.semantics.window_ms, planned.clock_before.time
        has_leapt = before is None or (planned.clock.time or 0) - before > window
        if not (has_leapt or self._unanswered):
            return
        votes = votes_of(planned.given, planned.records, planned.semantics)
        times = planned.given.time[votes]
        readings = np.append(UNSET if before is None else before, planned.cutoffs[votes] + window)
        places = np.flatnonzero((np.diff(readings) > window) & (readings[:-1] != UNSET)).tolist()
        leaps = [(int(readings[at]), int(readings[at + 1]), at + 1) for at in places]
        if self._unanswered:
            leaps.insert(0, (*self._unanswered, 0))
        self._unanswered = None
        for start, end, following in leaps:
            if following == len(times):
                self._unanswered = start, end
            elif times[following] <= end - window:
                log.warning(
                    "One event moved event time from %d to %d, which emptied the window, and the "
                    "next is back at %d. Its clock seems fast, and events are now dropped as late. "
                    "To have such a leap wait for a second event, pass --max-time-jump %s",
                    *(start, end, times[following], duration_text(window / 1000)),
                )
                return
