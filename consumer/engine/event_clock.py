"""Keeps event time, which decides when an edge leaves its window, or an action is forgotten."""

from dataclasses import dataclass

import numpy as np

from consumer.settings import GraphRules
from consumer.values.fields import CLOCKLESS, EARLIEST
from maintainer import Column, Events

UNSET = 2 * EARLIEST
"""Stands for None in an array of times. It is earlier than any real time."""


@dataclass(frozen=True)
class EventClock:
    """Holds event time: the highest timestamp so far, with two guards against wrong ones.

    It never passes the time at which a record was written. And one event alone cannot start it, or
    make it leap: that event's time is held as the `suspect` until the next event is as far ahead
    too. A leap is a step longer than --max-time-jump, or one to a time yet to come that would empty
    the window.
    """

    time: int | None = None
    suspect: int | None = None

    @staticmethod
    def of(pair: Column) -> "EventClock":
        """Return the clock that one column of a `history` describes."""
        return EventClock(*(None if value == UNSET else value for value in pair.tolist()))

    def history(
        self, events: Events, records: Column, rules: GraphRules, wall_clock: int | Column
    ) -> Column:
        """Return the clock as it is now, and after each of these events.

        The result has two rows, of `time` and of `suspect`, and one more column than there are
        events. So the clock is known wherever a batch is cut. `wall_clock` is when the events were
        written: one time for them all, or one for each.
        """
        counts = moves_clock(events, records, rules)
        all_count = counts.all()
        times = events.time if all_count else events.time[counts]
        if not (all_count or isinstance(wall_clock, int)):
            wall_clock = wall_clock[counts]
        history = np.full((2, len(times) + 1), UNSET)
        history[:, 0] = [UNSET if value is None else value for value in (self.time, self.suspect)]

        shortest_leap = min(rules.lateness_ms, rules.max_time_jump_ms)
        longest_steps = np.where(times > wall_clock, shortest_leap, rules.max_time_jump_ms)
        times = np.minimum(times, wall_clock)
        history[0, 1:] = times
        np.maximum.accumulate(history[0], out=history[0])
        if self.time is None or (np.diff(history[0]) > longest_steps).any():
            history[0, 1:] = self._times_with_leaps(times.tolist(), longest_steps.tolist())
            history[1, 1:] = np.where(times > history[0, 1:], times, UNSET)
        return history if all_count else history[:, np.append(0, counts.cumsum())]

    def _times_with_leaps(self, times: list[int], longest_steps: list[int]) -> list[int]:
        """Work out event time after each event, one by one, where some step may be a leap."""
        now, suspect, readings = self.time, self.suspect, []
        for time, longest_step in zip(times, longest_steps, strict=True):
            if suspect is not None and (now is None or time > now + longest_step):
                now = min(suspect, time)
            if now is None or time > now + longest_step:
                suspect = time
            else:
                now, suspect = max(now, time), None
            readings.append(UNSET if now is None else now)
        return readings


def moves_clock(events: Events, records: Column, rules: GraphRules) -> Column:
    """Return a bool for each event: whether its time may move event time.

    That takes a time of its own, and a source with a window or --together. Of one record's events
    with the same time only the first counts, so that a record cannot confirm its own leap.
    """
    times = events.time
    counts = times != CLOCKLESS
    if events.source is not None:
        counts &= np.array(rules.latenesses_ms, bool)[events.source]
    counts[1:] &= (records[1:] != records[:-1]) | (times[1:] != times[:-1])
    return counts
