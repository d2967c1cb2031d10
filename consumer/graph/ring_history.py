"""The latest ring changes, for the pages to show. They are in memory only, and bounded."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from consumer.records.encoder import shown_times
from maintainer import RING_EVENTS, Applied, Column, RingChanges, VertexId

_MOST_ITEMS = 500_000
_BATCH_COST = 200  # in items, for the objects around a batch's arrays
_NAMES = 12


class Happening(NamedTuple):
    seq: int
    time: int
    event: str
    size: int
    other: int
    """The ring that it split from or merged into, or 0."""
    moved: int
    """How many joined or left."""
    joined: bool
    names: list[VertexId]
    """A few of them."""


class RingHistory:
    def __init__(self) -> None:
        self._batches: deque[tuple[RingChanges, Column, Column]] = deque()
        self._items = 0

    def add(self, applied: Applied, first_seq: int, window_ms: int) -> None:
        if len(rings := applied.rings):
            times = shown_times(applied.events, window_ms)[rings.event]
            self._batches.append((rings, rings.event + first_seq, times))
            self._items += _cost(rings)
            while self._items > _MOST_ITEMS:
                self._items -= _cost(self._batches.popleft()[0])

    def of(self, ring: int) -> Iterator[Happening]:
        """The latest first."""
        for rings, seqs, times in reversed(self._batches):
            rows = np.flatnonzero(rings.table[:, rings.RING] == ring)[::-1].tolist()
            sizes = rings.table[:, rings.JOINED :].sum(axis=1) if rows else None
            for row in rows:
                _, _, kind, other, size, _, joined, left, _ = rings.table[row].tolist()
                start = int(sizes[:row].sum())  # type: ignore[index]
                names = rings.ids.take(slice(start, start + min(joined + left, _NAMES))).to_array()
                facts = RING_EVENTS[kind], size, other, joined + left, joined > 0
                yield Happening(int(seqs[row]), int(times[row]), *facts, names.tolist())


def _cost(rings: RingChanges) -> int:
    return _BATCH_COST + 8 * len(rings) + len(rings.ids) + len(rings.ids.text) // 8
