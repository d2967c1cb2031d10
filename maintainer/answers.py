"""What the maintainer's queries return."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from maintainer.columns import Changes, Events, Ids, VertexId
from maintainer.ring_changes import NO_RING_CHANGES, RingChanges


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
