"""The graph under the chosen semantics: what the worker and the commands on files share."""

import logging
import sys
import time
from dataclasses import dataclass, field, replace

import numpy as np

from consumer.graph.event_clock import UNSET, EventClock
from consumer.graph.ring_history import RingHistory
from consumer.records.fields import CLOCKLESS
from consumer.settings import Semantics, duration_text
from maintainer import Applied, Column, CoreMaintainer, Events

log = logging.getLogger(__name__)


@dataclass
class LiveGraph:
    semantics: Semantics
    maintainer: CoreMaintainer
    seq: int = 0
    """The number of the last event. Each expiry is an event too."""
    clock: EventClock = field(default_factory=EventClock)
    history: RingHistory = field(default_factory=RingHistory)
    _leap: tuple[int, int] | None = None

    @staticmethod
    def empty(semantics: Semantics, ring_core: int = 0) -> "LiveGraph":
        modes = {"counted": semantics.edges == "counted", "rows": semantics.edges == "rows"}
        return LiveGraph(
            semantics, CoreMaintainer(timed=bool(semantics.window), ring_core=ring_core, **modes)
        )

    def apply(
        self, events: Events, max_changes: int = sys.maxsize, records: Column | None = None
    ) -> tuple[Applied, int]:
        """Run the events, and return what happened with the seq of its first event."""
        return self.run(*self.schedule(events, records), max_changes)

    def schedule(
        self, events: Events, records: Column | None = None
    ) -> tuple[Events, Column | None]:
        """Move event time through the events, and return them with the window's start at each.

        Given each event's record, the events of one record cannot vouch for one another's time.
        """
        if not (window := self.semantics.window_ms):
            return events, None
        times, before = events.time, self.clock.time
        votes = times != CLOCKLESS
        if records is not None:
            votes[1:] &= (records[1:] != records[:-1]) | (times[1:] != times[:-1])
        now, max_jump = int(time.time() * 1000), int(self.semantics.max_time_jump * 1000)
        voted = times if votes.all() else times[votes]
        self.clock, readings = self.clock.advance(voted, now, window, max_jump)
        self._watch_for_a_false_leap(before, voted, readings)
        if voted is not times:
            readings = np.append(UNSET if before is None else before, readings)[votes.cumsum()]
            events = replace(events, time=np.where(times == CLOCKLESS, readings.clip(0), times))
        return events, readings - window

    def run(
        self, events: Events, cutoffs: Column | None, max_changes: int = sys.maxsize
    ) -> tuple[Applied, int]:
        applied = self.maintainer.apply(events, cutoffs, max_changes)
        first_seq = self.seq + 1
        self.seq += len(applied.events)
        self.history.add(applied, first_seq, self.semantics.window_ms)
        return applied, first_seq

    def _watch_for_a_false_leap(self, before: int | None, times: Column, readings: Column) -> None:
        """A leap past the whole window, after which the next event is back before that window."""
        window = self.semantics.window_ms
        earlier = np.append(UNSET if before is None else before, readings)
        leaps = np.flatnonzero((np.diff(earlier) > window) & (earlier[:-1] != UNSET)).tolist()
        cases = [(self._leap, 0)] * bool(self._leap)
        for leap, following in cases + [
            ((int(earlier[i]), int(earlier[i + 1])), i + 1) for i in leaps
        ]:
            self._leap = leap if following == len(times) else None
            if leap and following < len(times) and times[following] <= leap[1] - window:
                log.warning(
                    "One event moved event time from %d to %d, which emptied the window, and the "
                    "next is back at %d. Its clock seems fast, and events are now dropped as late. "
                    "To have such a leap wait for a second event, pass --max-time-jump %s",
                    *(*leap, times[following], duration_text(window / 1000)),
                )
                self._leap = None
                return
