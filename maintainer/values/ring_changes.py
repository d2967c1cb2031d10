"""The changes that events make to rings, as columns for speed and as tuples for convenience."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintainer.values.columns import NO_ORIGIN, Column, Ids, VertexId

RING_EVENTS = ("formed", "changed", "merged", "dissolved")
"""The kinds of change. A ring that has merged into another, or has dissolved, has ended."""


class RingChange(NamedTuple):
    """The change that one event made to one ring.

    >>> m = CoreMaintainer(ring_core=1)
    >>> _ = m.insert_edge("ann", "bob")
    >>> (change,) = m.ring_changes
    >>> change.ring, change.event, change.joined
    (1, 'formed', ['ann', 'bob'])
    """

    ring: int
    """The ring's id."""
    event: str
    """The kind of change, which is one of `RING_EVENTS`."""
    size: int
    """The number of members after the event."""
    edges: int
    """The number of edges between members after the event."""
    joined: list[VertexId]
    left: list[VertexId]
    members: list[VertexId] | None
    """All the members after the event, or None if there are over 100."""
    other: int | None
    """The ring that a formed one split from, or that a merged one went into. Otherwise None."""


class Link(NamedTuple):
    """The evidence for an edge: its two ends, and the record that last gave it.

    >>> CoreMaintainer.from_edges([(1, 2)], times=[70], evidence=True).link(1, 2)
    Link(u=1, v=2, time=70, source=0, origin=None)
    """

    u: VertexId
    v: VertexId
    time: int
    source: int
    """The record's source, as an index in `Rules.sources`."""
    origin: int | None
    """The record's number in `Events.origin`.

    It is None if the event had none, if the edge was loaded in bulk, or if the edge came before
    `evidence` was turned on.
    """


class Meeting(Link):
    """The evidence for an edge between two actors. It is the `Link` of the later action.

    >>> m = CoreMaintainer(together=Together(within=30), evidence=True)
    >>> actions, ids = np.full(2, Op.ACT, np.uint8), Ids.of(["ann", "url", "bob", "url"])
    >>> _ = m.apply(Events(actions, ids, np.array([10, 20]), origin=np.array([7, 8])))
    >>> m.link("ann", "bob").origin, m.link("ann", "bob").earlier
    (8, 7)
    """

    earlier: int
    """The origin of the other action. It is an attribute, and no item of the tuple."""


def link_of(
    u: VertexId, v: VertexId, time: int, source: int, origin: int, earlier: int = NO_ORIGIN
) -> Link:
    """Return a link from the numbers of its citation."""
    items = u, v, time, source, None if origin == NO_ORIGIN else origin
    if earlier == NO_ORIGIN:
        return Link(*items)
    meeting = Meeting(*items)
    meeting.earlier = earlier
    return meeting


@dataclass(frozen=True, eq=False)
class MovedLinks:
    """The edges that came into rings or went from them, as columns. See `RingChanges.linked`."""

    table: Column
    """A row for each edge, in the order of the changes.

    Its columns are the change's row in `RingChanges.table`, 1 if the edge came and 0 if it went,
    and then the record as in `RingChanges.link_table`.
    """
    ends: Ids
    """Two ids for each row."""
    is_afresh: bool = False
    """Whether these are all the edges of every ring, because `Rules.links` was just turned on."""

    def between(self, start: int, stop: int) -> "MovedLinks":
        """Return the edges of the changes from `start` up to `stop`, counted from there."""
        first, end = self.table[:, 0].searchsorted([start, stop])
        table = self.table[first:end].copy()
        table[:, 0] -= start
        return MovedLinks(table, self.ends.take(slice(2 * first, 2 * end)), self.is_afresh)

    def of(self, change: int, came: bool) -> list[Link]:
        """Return the edges that came with one change, or those that went, sorted by id."""
        one = self.between(change, change + 1)
        pairs = one.ends.to_array().reshape(-1, 2).tolist()
        rows = zip(pairs, one.table.tolist(), strict=True)
        return _in_order([_link(*pair, *row[2:]) for pair, row in rows if row[1] == came])


@dataclass(frozen=True, eq=False)
class RingChanges:
    """Every ring change of an update, in order, as columns. Iterating gives `RingChange` tuples.

    >>> m = CoreMaintainer(ring_core=1)
    >>> _ = m.insert_edges([(1, 2), (2, 3)])
    >>> [change.event for change in m.ring_changes], m.ring_changes.event.tolist()
    (['formed', 'changed'], [0, 1])
    """

    # The columns of `table`. KIND indexes RING_EVENTS, and the last three are numbers of ids.
    EVENT, RING, KIND, OTHER, SIZE, EDGES, JOINED, LEFT, MEMBERS = range(9)
    MAX_LISTED = 100  # a larger ring's members are not listed

    table: Column
    """A row of integers for each change."""
    ids: Ids
    """For each change in turn: the ids that joined, those that left, and the members, unsorted."""
    link_table: Column | None = None
    """With evidence, a row for each edge between the members that a change lists.

    Its columns are the change's row in `table`, the places of the edge's two ends among that
    change's members in `ids`, and the time, source and origin of the record. If a source has
    `together`, a last column has the origin of a meeting's earlier action, or -1.
    """
    moved_links: "MovedLinks | None" = None
    """With `Rules.links`, the edges that each change brought into its ring, or took out."""

    @property
    def event(self) -> Column:
        """The number of the event that caused each change, counted as in `Changes`."""
        return self.table[:, self.EVENT]

    @property
    def has_meetings(self) -> bool:
        """Whether the tables of links have the last column, which only meetings need."""
        moved = self.moved_links is not None and self.moved_links.table.shape[1] > 5
        return moved or (self.link_table is not None and self.link_table.shape[1] > 6)

    def __len__(self) -> int:
        return len(self.table)

    def between(self, start: int, stop: int) -> "RingChanges":
        """Return the changes from row `start` of `table` up to row `stop`.

        >>> rings = CoreMaintainer.from_edges([(1, 2), (3, 4)]).track_rings(1)
        >>> [change.members for change in rings.between(1, 2)]
        [[3, 4]]
        """
        listed = self.table[:stop, self.JOINED :].sum(axis=1)
        ids = self.ids.take(slice(int(listed[:start].sum()), int(listed.sum())))
        links = self.link_table
        if links is not None:
            links = links[slice(*links[:, 0].searchsorted([start, stop]))].copy()
            links[:, 0] -= start
        moved = None if self.moved_links is None else self.moved_links.between(start, stop)
        return RingChanges(self.table[start:stop], ids, links, moved)

    def links(self, change: int) -> list[Link]:
        """Return the evidence for the edges between the `members` of the change at this index.

        The list is sorted by id. If there are over 1,000 edges, it has the latest 1,000. It is
        empty without `evidence`, and for a ring whose members are not listed.

        >>> m = CoreMaintainer.from_edges([(1, 2)], times=[70], evidence=True)
        >>> m.track_rings(1).links(0)
        [Link(u=1, v=2, time=70, source=0, origin=None)]
        """
        one = self.between(change, change + 1)
        if one.link_table is None:
            return []
        members = one.ids.to_array().tolist()[len(one.ids) - one.table[0, self.MEMBERS] :]
        rows = one.link_table.tolist()
        return _in_order([_link(members[u], members[v], *cited) for _, u, v, *cited in rows])

    def linked(self, change: int) -> list[Link]:
        """Return the edges that the change at this index brought into its ring, sorted by id.

        They include the edges of the members who joined. The list is empty without `Rules.links`.

        >>> m = CoreMaintainer.with_rules(Rules(links=True), ring_core=1)
        >>> _ = m.insert_edges([(1, 2), (2, 3), (3, 1)])
        >>> [m.ring_changes.linked(change)[0][:2] for change in range(3)]
        [(1, 2), (2, 3), (1, 3)]
        """
        return [] if self.moved_links is None else self.moved_links.of(change, came=True)

    def unlinked(self, change: int) -> list[tuple[VertexId, VertexId]]:
        """Return the edges that this change removed between members who stay, sorted by id.

        A member who leaves takes its edges along, and they are not listed.

        >>> m = CoreMaintainer.with_rules(Rules(links=True), ring_core=1)
        >>> _ = m.insert_edges([(1, 2), (2, 3), (3, 1)]), m.remove_edge(3, 1)
        >>> m.ring_changes.unlinked(0)
        [(1, 3)]
        """
        gone = [] if self.moved_links is None else self.moved_links.of(change, came=False)
        return [(link.u, link.v) for link in gone]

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


def _link(u: VertexId, v: VertexId, *cited: int) -> Link:
    """Return a link from its ends, in any order, and the last columns of its row."""
    u, v = sorted((u, v), key=id_order)
    return link_of(u, v, *cited)


def _in_order(links: list[Link]) -> list[Link]:
    return sorted(links, key=lambda link: (id_order(link.u), id_order(link.v)))


def id_order(vertex: VertexId) -> tuple[bool, VertexId]:
    """Return a sort key that puts integer ids before string ids."""
    return isinstance(vertex, str), vertex


NO_RING_CHANGES = RingChanges(np.empty((0, 9), np.int64), Ids(np.empty(0, np.int64)))
