"""What the maintainer's queries return."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from maintainer.values.columns import Changes, Events, Ids, VertexId
from maintainer.values.ring_changes import NO_RING_CHANGES, RingChanges


@dataclass(frozen=True, eq=False)
class Page:
    """Vertices and their cores. `cursor` asks for the next page, and is None on the last."""

    ids: Ids
    cores: NDArray[np.int32]
    cursor: int | None

    def to_dict(self) -> dict[VertexId, int]:
        return dict(zip(self.ids.to_array().tolist(), self.cores.tolist(), strict=True))


@dataclass(frozen=True)
class Component:
    """A connected part of a k-core, nearest vertices first."""

    cores: dict[VertexId, int]
    edges: list[tuple[VertexId, VertexId]]
    truncated: bool


@dataclass(frozen=True)
class Stats:
    """Work done since the maintainer was made or loaded."""

    visited: int
    """The sum of |V+| over insertions."""
    promoted: int
    """The sum of |V*| over insertions."""
    demoted: int
    """The sum of |V*| over removals, which visit no other vertex."""
    relabelled: int
    """Labels rewritten to make room in the k-order."""
    reorders: int
    """Times the k-order was rebuilt because searches had grown wasteful."""
    overwritten: int = 0
    """NEW_ROW events that gave a live row other edges."""
    searched: int = 0
    """Edges read to mend or split rings."""


@dataclass(frozen=True, eq=False)
class Applied:
    """What a batch did. `events` holds the batch and its expiries, in the order they ran.

    In place of a row, it holds the inserts and removals of edges that the row brought about.
    """

    events: Events
    outcome: NDArray[np.uint8]
    changes: Changes
    rings: RingChanges = NO_RING_CHANGES
    reached: NDArray[np.int64] | None = None
    """For each event that was given and run, how many of `events` had run by its end.

    None if those are the same events."""
    ignored: NDArray[np.int64] | None = None
    """The indices of the given events whose edge was on the ignore list, or None for none.

    Those ran as self-loops; see `Events.with_self_loops`."""

    @property
    def taken(self) -> int:
        """How many of the given events ran."""
        return len(self.events if self.reached is None else self.reached)

    def between(self, start: int, stop: int) -> "Applied":
        """What some of the given events did, as if they had been a batch of their own."""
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
        )


@dataclass(frozen=True)
class Ring:
    """A connected part of the K-core."""

    id: int
    size: int
    edges: int
    time: int
    """That of the event that last changed its members."""
    member: VertexId
    """Any one."""


@dataclass(frozen=True)
class RingPage:
    """Members with their cores, and edges. `cursor` is as in `Page`."""

    ring: Ring
    cores: dict[VertexId, int]
    edges: list[tuple[VertexId, VertexId]]
    cursor: int | None = None
