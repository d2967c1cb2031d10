"""What happened to rings, as columns for the worker and as tuples for everyone else."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintainer.columns import Column, Ids, VertexId

RING_EVENTS = ("formed", "changed", "merged", "dissolved")


class RingChange(NamedTuple):
    ring: int
    event: str
    """One of RING_EVENTS."""
    size: int
    edges: int
    joined: list[VertexId]
    left: list[VertexId]
    members: list[VertexId] | None
    """None for a ring of over 100."""
    other: int | None
    """The ring that a formed one split from, or that a merged one went into."""


@dataclass(frozen=True, eq=False)
class RingChanges:
    """A row of `table` for each change. `ids` holds its joined, left and members, in no order."""

    EVENT, RING, KIND, OTHER, SIZE, EDGES, JOINED, LEFT, MEMBERS = range(9)
    MAX_LISTED = 100

    table: Column
    ids: Ids

    @property
    def event(self) -> Column:
        """The event that caused each, counted as in `Changes`."""
        return self.table[:, self.EVENT]

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Iterator[RingChange]:
        ids, at = self.ids.to_array().tolist(), 0
        for _, ring, kind, other, size, edges, *counts in self.table.tolist():
            lists = []
            for count in counts:
                lists.append(sorted(ids[at : at + count], key=id_order))
                at += count
            members = lists[2] if size <= self.MAX_LISTED else None
            yield RingChange(
                ring, RING_EVENTS[kind], size, edges, lists[0], lists[1], members, other or None
            )


def id_order(vertex: VertexId) -> tuple[bool, VertexId]:
    """Integers first, and then strings."""
    return isinstance(vertex, str), vertex


NO_RING_CHANGES = RingChanges(np.empty((0, 9), np.int64), Ids(np.empty(0, np.int64)))
