"""From one run's ring changes, who would have been named under each --ring-min-size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consumer.tools.tune.stream import numbers_of
from maintainer import Column, RingChanges


class Named(NamedTuple):
    vertices: Column
    """A bool for each."""
    rings: int
    largest: int


class RingLog:
    """Changes are put in order by ring, so that each stay in a ring is a range of them.

    `counts` marks the vertices that count towards a ring's size.
    """

    def __init__(self, changes: Sequence[RingChanges], counts: Column) -> None:
        table = np.concatenate([np.empty((0, 9), np.int64), *(some.table for some in changes)])
        rows, vertices, joins = _moves(changes)
        order = table[:, RingChanges.RING].argsort(kind="stable")
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        rings, rows = table[order, RingChanges.RING], place[rows]
        self._is_first = np.diff(rings, prepend=-1) != 0
        self._sizes, self._vertex_count = table[order, RingChanges.SIZE], len(counts)

        steps = np.bincount(rows, np.where(joins, 1, -1) * counts[vertices], len(order)).astype(
            np.int64
        )
        totals = steps.cumsum()
        before_ring = (totals - steps)[self._is_first]
        self._counted = totals - before_ring[self._is_first.cumsum() - 1]

        by_vertex = np.lexsort((rows, vertices))
        rows, vertices, joins = rows[by_vertex], vertices[by_vertex], joins[by_vertex]
        is_followed_by_leaving = np.append(~joins[1:], False)[: len(joins)]
        ends = np.where(
            is_followed_by_leaving, np.roll(rows, -1), rings.searchsorted(rings[rows], "right")
        )
        self._members, self._starts, self._ends = vertices[joins], rows[joins], ends[joins]

    def __bool__(self) -> bool:
        return len(self._members) > 0

    def named(self, min_size: int) -> Named:
        """Its count of rings is close, as small parts take no part in which ring keeps an id."""
        is_ring = self._counted >= max(min_size, 0)
        is_ring &= self._sizes > 0
        so_far = np.append(0, is_ring.cumsum())
        vertices = np.zeros(self._vertex_count, bool)
        vertices[self._members[so_far[self._ends] > so_far[self._starts]]] = True
        forms = is_ring & (self._is_first | ~np.roll(is_ring, 1))
        return Named(vertices, int(forms.sum()), int(self._sizes[is_ring].max(initial=0)))


def _moves(changes: Sequence[RingChanges]) -> tuple[Column, Column, Column]:
    """For each vertex that joined or left: the change's row, the vertex, and whether it joined."""
    nothing = np.empty(0, np.int64)
    lists, vertices, done = [nothing], [nothing], 0
    for some in changes:
        sizes = some.table[:, RingChanges.JOINED :].ravel()  # joined, left and members in turn
        own = np.arange(len(sizes)).repeat(sizes)
        moved = np.flatnonzero(own % 3 < 2)
        lists.append(own[moved] + done)
        vertices.append(numbers_of(some.ids.take(moved)))
        done += len(sizes)
    every = np.concatenate(lists)
    return every // 3, np.concatenate(vertices), every % 3 == 0
