"""What happened to rings, as columns for the worker and as tuples for everyone else."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintainer.values.columns import NO_ORIGIN, Column, Ids, VertexId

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


class Link(NamedTuple):
    """An edge, and the record that last gave it."""

    u: VertexId
    v: VertexId
    time: int
    source: int
    origin: int | None
    """As in `Events`. None for an edge that was loaded in bulk, or is older than `evidence`."""


@dataclass(frozen=True, eq=False)
class RingChanges:
    """A row of `table` for each change. `ids` holds its joined, left and members, in no order."""

    EVENT, RING, KIND, OTHER, SIZE, EDGES, JOINED, LEFT, MEMBERS = range(9)
    MAX_LISTED = 100

    table: Column
    ids: Ids
    link_table: Column | None = None
    """With evidence, a row for each link: its change, two places among that one's members in
    `ids`, its time, its source and its origin."""

    @property
    def event(self) -> Column:
        """The event that caused each, counted as in `Changes`."""
        return self.table[:, self.EVENT]

    def __len__(self) -> int:
        return len(self.table)

    def between(self, start: int, stop: int) -> "RingChanges":
        """The changes from one row of `table` up to another."""
        listed = self.table[:stop, self.JOINED :].sum(axis=1)
        ids = self.ids.take(slice(int(listed[:start].sum()), int(listed.sum())))
        links = self.link_table
        if links is not None:
            links = links[slice(*links[:, 0].searchsorted([start, stop]))].copy()
            links[:, 0] -= start
        return RingChanges(self.table[start:stop], ids, links)

    def links(self, change: int) -> list[Link]:
        """With evidence, the edges between a change's `members`, or the latest 1,000."""
        one = self.between(change, change + 1)
        if one.link_table is None:
            return []
        members = one.ids.to_array().tolist()[len(one.ids) - one.table[0, self.MEMBERS] :]
        links = [
            Link(
                *sorted((members[u], members[v]), key=id_order),
                time=time,
                source=source,
                origin=None if origin == NO_ORIGIN else origin,
            )  # type: ignore[misc]
            for _, u, v, time, source, origin in one.link_table.tolist()
        ]
        return sorted(links, key=lambda link: (id_order(link.u), id_order(link.v)))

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
