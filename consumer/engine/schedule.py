"""When each event of a batch happens, and where the window starts by then."""

from dataclasses import dataclass, replace

import numpy as np

from consumer.engine.event_clock import UNSET, EventClock
from consumer.settings import Semantics
from consumer.values.fields import CLOCKLESS
from maintainer import Column, Events


@dataclass(frozen=True, eq=False)
class Schedule:
    events: Events
    """Those that had no time of their own have got event time."""
    cutoffs: Column | None
    clock: EventClock
    """After the last event."""

    # What it was made from, so that it can be cut in two.
    given: Events
    records: Column | None
    clock_before: EventClock
    semantics: Semantics
    wall_clock: int

    def split(self, at: int) -> tuple["Schedule", "Schedule"]:
        """Before an event that starts a record."""

        def part(rows: Column, clock: EventClock) -> Schedule:
            records = None if self.records is None else self.records[rows]
            return schedule(self.given.take(rows), records, clock, self.semantics, self.wall_clock)

        head = part(np.arange(at), self.clock_before)
        return head, part(np.arange(at, len(self.given)), head.clock)


def schedule(
    given: Events, records: Column | None, clock: EventClock, semantics: Semantics, wall_clock: int
) -> Schedule:
    inputs = given, records, clock, semantics, wall_clock
    if not (window := semantics.window_ms):
        return Schedule(given, None, clock, *inputs)
    events, times, votes = given, given.time, votes_of(given, records, semantics)
    max_jump = int(semantics.max_time_jump * 1000)
    if votes.all():
        after, readings = clock.advance(times, wall_clock, window, max_jump)
    else:
        after, readings = clock.advance(times[votes], wall_clock, window, max_jump)
        readings = np.append(UNSET if clock.time is None else clock.time, readings)[votes.cumsum()]
        events = replace(given, time=np.where(times == CLOCKLESS, readings.clip(0), times))
    return Schedule(events, readings - window, after, *inputs)


def votes_of(events: Events, records: Column | None, semantics: Semantics) -> Column:
    """Which events may move the clock. Those of one record cannot vouch for one another's time."""
    times = events.time
    votes = times != CLOCKLESS
    if events.source is not None:
        votes &= np.array(semantics.windows_ms, bool)[events.source]
    if records is not None:
        votes[1:] &= (records[1:] != records[:-1]) | (times[1:] != times[:-1])
    return votes
