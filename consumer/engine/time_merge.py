"""Interleaves partitions by event time, so that one that lags does not arrive already expired."""

from dataclasses import dataclass, field

import numpy as np

from consumer.values.fields import CLOCKLESS, NO_TIME
from maintainer import Column

_NOTHING = np.empty(0, np.int64)


def merge_ranks(times: Column, floor: int) -> Column:
    """Never-falling times to merge by. A median of three ignores a lone wrong timestamp."""
    ranks = times.copy()
    timed = ranks > CLOCKLESS
    padded = np.concatenate([[floor], ranks[timed], ranks[timed][-1:]])
    before, own, after = padded[:-2], padded[1:-1], padded[2:]
    lower = np.minimum(before, own)
    ranks[timed] = np.maximum(lower, np.minimum(np.maximum(before, own), after))
    return np.maximum.accumulate(np.maximum(ranks, floor))


@dataclass
class _Queue:
    items: Column = field(default_factory=lambda: np.empty(0, np.int64))
    times: Column = field(default_factory=lambda: np.empty(0, np.int64))
    sizes: Column = field(default_factory=lambda: np.empty(0, np.int64))
    released_rank: int = NO_TIME

    def ranks(self) -> Column:
        return merge_ranks(self.times, self.released_rank)


class TimeMerge:
    """Items are the caller's numbers for its records. Each partition keeps its own order."""

    def __init__(self) -> None:
        self._queues: dict[int, _Queue] = {}

    def add(self, items: Column, partitions: Column, times: Column, sizes: Column) -> None:
        for partition in np.flatnonzero(np.bincount(partitions)).tolist():
            queue, rows = self._queues.setdefault(partition, _Queue()), partitions == partition
            queue.items = np.concatenate([queue.items, items[rows]])
            queue.times = np.concatenate([queue.times, times[rows]])
            queue.sizes = np.concatenate([queue.sizes, sizes[rows]])

    def heads(self) -> dict[int, int]:
        """The first item still held, for each partition that has one."""
        return {p: int(queue.items[0]) for p, queue in self._queues.items() if len(queue.items)}

    def items(self) -> Column:
        """All that are held."""
        return np.concatenate([_NOTHING, *(queue.items for queue in self._queues.values())])

    def total_bytes(self) -> int:
        return sum(int(queue.sizes.sum()) for queue in self._queues.values())

    def held_bytes(self, partition: int) -> int:
        """0 for a partition that cannot release anything until it reads more."""
        queue = self._queues.get(partition)
        return int(queue.sizes.sum()) if queue and len(queue.items) > 1 else 0

    def release(self, lagging: set[int], limit: int, max_bytes: int) -> Column:
        """The items that no unread record of a lagging partition should come before."""
        ranks = {p: queue.ranks() for p, queue in self._queues.items() if len(queue.items)}
        frontier = np.iinfo(np.int64).max
        for partition in lagging:
            if len(ranks.get(partition, ())) < 2:
                return _NOTHING
            ranks[partition] = ranks[partition][:-1]  # the last has no successor to vouch for it
            frontier = min(frontier, ranks[partition][-1])
        ready = {p: min(limit, int(r.searchsorted(frontier, "right"))) for p, r in ranks.items()}
        if not ready:
            return _NOTHING

        order = np.concatenate([ranks[p][:n] for p, n in ready.items()]).argsort(kind="stable")
        sizes = np.concatenate([self._queues[p].sizes[:n] for p, n in ready.items()])
        order = order[: min(limit, int(sizes[order].cumsum().searchsorted(max_bytes)) + 1)]
        items = np.concatenate([self._queues[p].items[:n] for p, n in ready.items()])[order]
        owners = np.repeat(list(ready), list(ready.values()))[order]
        for partition in ready:
            if taken := int(np.count_nonzero(owners == partition)):
                queue = self._queues[partition]
                # The very last rank is the item's own word, and is not held against later ones.
                vouched = min(taken, len(queue.items) - 1)
                if vouched:
                    queue.released_rank = int(ranks[partition][vouched - 1])
                queue.items = queue.items[taken:]
                queue.times, queue.sizes = queue.times[taken:], queue.sizes[taken:]
        return items
