"""Interleaves partitions by event time, so that one that lags does not arrive already expired."""

from dataclasses import dataclass, field

import numpy as np

from consumer.values.fields import CLOCKLESS, NO_TIME
from consumer.values.partitions import InputPartition
from maintainer import Column

NO_HORIZON = (1 << 63) - 1
_NOTHING = np.empty(0, np.int64)


def merge_ranks(times: Column, floor: int) -> Column:
    """Return a rank for each record, to merge by: its time, but never less than the one before.

    Each time is first replaced by the median of itself and its two neighbours, so that a lone wrong
    timestamp holds nothing back.
    """
    ranks = times.copy()
    timed = ranks > CLOCKLESS
    padded = np.concatenate([[floor], ranks[timed], ranks[timed][-1:]])
    before, own, after = padded[:-2], padded[1:-1], padded[2:]
    lower = np.minimum(before, own)
    ranks[timed] = np.maximum(lower, np.minimum(np.maximum(before, own), after))
    return np.maximum.accumulate(np.maximum(ranks, floor))


@dataclass
class _Queue:
    """Holds the records that one partition has waiting, in its own order."""

    items: Column = field(default_factory=_NOTHING.copy)
    times: Column = field(default_factory=_NOTHING.copy)
    sizes: Column = field(default_factory=_NOTHING.copy)
    released_rank: int = NO_TIME

    def ranks(self) -> Column:
        return merge_ranks(self.times, self.released_rank)


class TimeMerge:
    """Decides the order of records from several partitions. Each partition keeps its own order.

    It does not hold the records, but only *items*, which are the caller's numbers for them.
    """

    def __init__(self) -> None:
        self._queues: dict[InputPartition, _Queue] = {}

    def add(
        self, source: int, items: Column, partitions: Column, times: Column, sizes: Column
    ) -> None:
        """Queue some of one source's records. Each column has a value for each record."""
        for partition in np.flatnonzero(np.bincount(partitions)).tolist():
            queue = self._queues.setdefault(InputPartition(source, partition), _Queue())
            rows = partitions == partition
            queue.items = np.concatenate([queue.items, items[rows]])
            queue.times = np.concatenate([queue.times, times[rows]])
            queue.sizes = np.concatenate([queue.sizes, sizes[rows]])

    def heads(self) -> dict[InputPartition, int]:
        """Return the first item still held, for each partition that has one."""
        return {p: int(queue.items[0]) for p, queue in self._queues.items() if len(queue.items)}

    def items(self) -> Column:
        """Return all the items that are held."""
        return np.concatenate([_NOTHING, *(queue.items for queue in self._queues.values())])

    def total_bytes(self) -> int:
        return sum(int(queue.sizes.sum()) for queue in self._queues.values())

    def held_bytes(self, partition: InputPartition) -> int:
        """Return the size of a partition's queue, or 0 if it must read more to release any."""
        queue = self._queues.get(partition)
        return int(queue.sizes.sum()) if queue and len(queue.items) > 1 else 0

    def release(
        self, lagging: set[InputPartition], limit: int, max_bytes: int, horizon: int = NO_HORIZON
    ) -> Column:
        """Take out, in order, the items that no unread record should come before.

        `lagging` has the partitions with unread records. The result has at most `limit` items, and
        ends with the one that takes it past `max_bytes`. It has none that is later than `horizon`.
        """
        ranks = {p: queue.ranks() for p, queue in self._queues.items() if len(queue.items)}
        frontier = horizon
        for partition in lagging:
            if len(ranks.get(partition, ())) < 2:
                return _NOTHING
            # The last record has no successor to confirm its time.
            ranks[partition] = ranks[partition][:-1]
            frontier = min(frontier, ranks[partition][-1])
        ready = {p: min(limit, int(r.searchsorted(frontier, "right"))) for p, r in ranks.items()}
        if not ready:
            return _NOTHING

        order = np.concatenate([ranks[p][:n] for p, n in ready.items()]).argsort(kind="stable")
        sizes = np.concatenate([self._queues[p].sizes[:n] for p, n in ready.items()])
        order = order[: min(limit, int(sizes[order].cumsum().searchsorted(max_bytes)) + 1)]
        items = np.concatenate([self._queues[p].items[:n] for p, n in ready.items()])[order]
        owners = np.repeat(np.arange(len(ready)), list(ready.values()))[order]
        for partition, taken in zip(ready, np.bincount(owners).tolist(), strict=False):
            if taken:
                queue = self._queues[partition]
                # The last item's time is unconfirmed, so later items are not held to it.
                confirmed = min(taken, len(queue.items) - 1)
                if confirmed:
                    queue.released_rank = int(ranks[partition][confirmed - 1])
                queue.items = queue.items[taken:]
                queue.times, queue.sizes = queue.times[taken:], queue.sizes[taken:]
        return items
