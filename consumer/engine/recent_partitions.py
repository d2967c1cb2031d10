"""Decides how far event time may run ahead of a partition that is empty for a moment.

When history is loaded quickly, a second of the producer's time can be weeks of event time. A
partition whose next records are still on their way would then find them all late.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.time_merge import NO_HORIZON
from consumer.values.fields import CLOCKLESS
from consumer.values.partitions import PARTITION, SOURCE, InputPartition

PATIENCE = 2.0
"""The seconds for which a partition is waited for after its last record."""


class _Sighting(NamedTuple):
    """A time that the input had reached, and when, by the monotonic clock."""

    time: int
    seen_at: float


class RecentPartitions:
    """Remembers how far each partition had come, and when. The intake's thread uses it."""

    def __init__(self, latenesses_ms: Sequence[int]) -> None:
        self._latenesses_ms = latenesses_ms
        self._last: dict[InputPartition, _Sighting] = {}
        self._last_seen_at = float("-inf")  # of any partition
        self._released_time = CLOCKLESS

    def see(
        self, batches: Iterable[Batch], partitions: Iterable[InputPartition], now: float
    ) -> None:
        """Note new batches, each from one source. `partitions` lists all of the input's."""
        for batch in batches:
            is_timed = batch.events.time > CLOCKLESS
            if not is_timed.any():
                continue
            times, origins = batch.events.time[is_timed], batch.origins[:, PARTITION]
            numbers, source = origins[batch.records[is_timed]], int(batch.origins[0, SOURCE])
            if now - self._last_seen_at > PATIENCE:
                # The input has just woken up, so any partition may be about to.
                self._last = dict.fromkeys(partitions, _Sighting(int(times[:2].min()), now))
            self._last_seen_at = now
            for number in np.flatnonzero(np.bincount(numbers)).tolist():
                place = InputPartition(source, number)
                latest = int(times[numbers == number][-2:].max())  # one wrong time does not count
                self._last[place] = _Sighting(latest, now)

    def note_released(self, batch: Batch) -> None:
        """Note records that have gone on to the graph, so that a partition behind them is known."""
        if len(batch.events):
            self._released_time = max(self._released_time, int(np.median(batch.events.time[-3:])))

    def horizon(self, lagging: set[InputPartition], now: float) -> int:
        """Return the latest time that may go on, without making a recent partition's records late.

        The `lagging` partitions are left out, as the merge waits for those itself.
        """
        horizon = NO_HORIZON
        for place, last in self._last.items():
            window = self._latenesses_ms[place.source]
            is_already_late = last.time + window <= self._released_time
            quiet_for = now - last.seen_at
            if quiet_for < PATIENCE and place not in lagging and not is_already_late:
                # Half of the window is left for records that are a little out of order. Adding the
                # quiet time means that a stream at the wall clock's pace is never held.
                horizon = min(horizon, last.time + window // 2 + int(1000 * quiet_for))
        return horizon
