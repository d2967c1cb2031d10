"""The results of the maintainer's queries and batches, and the one query that is a value."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from maintainer.values.columns import Changes, Events, Ids, VertexId
from maintainer.values.features import Features
from maintainer.values.ring_changes import NO_RING_CHANGES, RingChanges


@dataclass(frozen=True, eq=False)
class Page:
    """One page of vertices and their core numbers, from `CoreMaintainer.members`.

    >>> page = CoreMaintainer.from_edges([(1, 2), (2, 3)]).members()
    >>> page.to_dict(), page.cursor
    ({1: 1, 2: 1, 3: 1}, None)
    """

    ids: Ids
    cores: NDArray[np.int32]
    cursor: int | None
    """The `cursor` argument that asks for the next page, or None on the last page."""

    def to_dict(self) -> dict[VertexId, int]:
        """Return the core number of each vertex on the page, keyed by its id."""
        return dict(zip(self.ids.to_array().tolist(), self.cores.tolist(), strict=True))


@dataclass(frozen=True)
class Component:
    """A connected part of a k-core, from `CoreMaintainer.component`.

    >>> part = CoreMaintainer.from_edges([(1, 2), (2, 3)]).component(3, 1, limit=2)
    >>> part.cores, part.truncated
    ({3: 1, 2: 1}, True)
    """

    cores: dict[VertexId, int]
    """Each vertex's core number. The vertices nearest to the start come first."""
    edges: list[tuple[VertexId, VertexId]]
    truncated: bool
    """Whether the limit left out any vertex or edge."""


@dataclass(frozen=True)
class Stats:
    """Counters of the work that a maintainer has done since it was made or loaded.

    >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3)])
    >>> _ = m.remove_edge(2, 3)
    >>> m.stats.promoted, m.stats.demoted
    (0, 1)
    """

    visited: int
    """The vertices that insertions have searched: the sum of the paper's |V+|."""
    promoted: int
    """The times that an insertion has raised a vertex's core: the sum of the paper's |V*|."""
    demoted: int
    """The times that a removal has lowered a vertex's core. Removals visit no other vertex."""
    relabelled: int
    """The labels that were rewritten to make room in the k-order."""
    reorders: int
    """The times that part of the k-order was rebuilt because searches had grown wasteful."""
    overwritten: int = 0
    """The `Op.NEW_ROW` events whose key was already in use by a row with other edges."""
    searched: int = 0
    """The edges that were read to mend or split rings."""
    meetings: int = 0
    """The times that two actors have met, under `Together`."""
    crowd_cuts: int = 0
    """The actions that met fewer actors than they could have, because of `Together.max_crowd`."""


@dataclass(frozen=True, eq=False)
class Applied:
    """The result of a batch: the events that ran, and what they did to cores and rings.

    >>> inserts = Events(np.zeros(2, np.uint8), Ids.of([1, 2, 1, "test"]), np.array([10, 20]))
    >>> applied = CoreMaintainer(ignore=["test"]).apply(inserts)
    >>> [Outcome(outcome).name for outcome in applied.outcome], applied.ignored.tolist()
    (['APPLIED', 'UNCHANGED'], [1])
    >>> applied.taken, len(applied.changes), len(applied.between(1, 2).changes)
    (2, 2, 0)
    """

    events: Events
    """The events that ran, in order: the given ones, and any expiries between them.

    A row appears as the inserts and removals of edges that it brought about. If there were none, it
    appears as one `Op.ROW` event. Likewise, an action appears as the inserts of its new edges, and
    as itself if there were none or it was late.
    """
    outcome: NDArray[np.uint8]
    """The `Outcome` of each of `events`."""
    changes: Changes
    """Every core change. Its `event` column indexes `events`."""
    rings: RingChanges = NO_RING_CHANGES
    """Every ring change. Its `event` column indexes `events` too."""
    reached: NDArray[np.int64] | None = None
    """For each given event that ran, how many of `events` had run by its end.

    It is None if `events` are just the given events.
    """
    ignored: NDArray[np.int64] | None = None
    """The indices of the given events whose edge had an end on the ignore list.

    It is None if the batch had no such event. They ran as self-loops, which change nothing; see
    `Events.with_self_loops`.
    """
    features: Features | None = None
    """The graph's features for each record, if they were asked for."""

    @property
    def taken(self) -> int:
        """The number of given events that ran. It is short of all only with `groups`."""
        return len(self.events if self.reached is None else self.reached)

    def between(self, start: int, stop: int) -> "Applied":
        """Return what the given events from `start` up to `stop` did, as a batch of their own.

        Every index in the result counts from the start of that part.
        """
        reached = np.arange(1, len(self.events) + 1) if self.reached is None else self.reached
        first, end = (int(reached[at - 1]) if at else 0 for at in (start, stop))
        changes = self.changes.take(slice(*self.changes.event.searchsorted([first, end])))
        rings = self.rings.between(*self.rings.event.searchsorted([first, end]))
        table = rings.table.copy()
        table[:, rings.EVENT] -= first
        ignored = self.ignored
        if ignored is not None:
            ignored = ignored[(start <= ignored) & (ignored < stop)] - start
        return Applied(
            self.events.take(np.arange(first, end)),
            self.outcome[first:end],
            replace(changes, event=changes.event - first),
            replace(rings, table=table),
            reached[start:stop] - first,
            ignored,
            None if self.features is None else self.features.between(start, stop, first),
        )


@dataclass(frozen=True)
class Ring:
    """A summary of one ring: a connected part of the k-core that `track_rings` follows.

    >>> ring = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1)], ring_core=2).ring_of(1)
    >>> ring.id, ring.size, ring.edges
    (1, 3, 3)
    """

    id: int
    """A number that stays with the ring as it changes, and is never used again."""
    size: int
    """The number of members."""
    edges: int
    """The number of edges between members."""
    time: int
    """The time of the event that last changed its members."""
    member: VertexId
    """Any one of its members."""


@dataclass(frozen=True)
class RingFacts:
    """A ring, and what helps to choose among many, from `CoreMaintainer.rank_rings`."""

    ring: Ring
    types: dict[str, int]
    """Its members of each type, the commonest first. The type "" counts those that have none."""
    watched: int
    """How many of its members are on the watch list."""


@dataclass(frozen=True)
class RingPage:
    """Some of a ring's members and edges, from `CoreMaintainer.ring` or `densest_part`.

    >>> page = CoreMaintainer.from_edges([(1, 2), (2, 3)], ring_core=1).ring(1, limit=2)
    >>> page.ring.size, page.cores
    (3, {1: 1, 2: 1})
    """

    ring: Ring
    cores: dict[VertexId, int]
    """The core number of each member on this page."""
    edges: list[tuple[VertexId, VertexId]]
    cursor: int | None = None
    """The `cursor` argument that asks for the next page, or None on the last page."""


RING_ORDERS = ("size", "density", "watched", "changed")
"""What rings are ranked by: members, edges for each member, watched members, or latest change."""


@dataclass(frozen=True)
class RingChoice:
    """Says which rings `CoreMaintainer.rank_rings` lists, and in what order.

    Raises:
        ValueError: If `by` is not one of `RING_ORDERS`.
    """

    by: str = "size"
    ascending: bool = False
    prefix: str = ""
    """As for `CoreMaintainer.rings`."""
    min_size: int = 0
    among: Collection[int] | None = None
    """If given, only the rings with these ids."""
    without: Collection[int] = ()
    """The ids of rings to leave out."""

    def __post_init__(self) -> None:
        if self.by not in RING_ORDERS:
            raise ValueError(f"rings are ranked by one of {', '.join(RING_ORDERS)}")
