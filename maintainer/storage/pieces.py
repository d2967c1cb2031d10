"""The pieces of bounded size in which a graph is copied, stored and loaded.

A Header comes first, then Vertices, a HubsPiece if there are hubs, each source's Edges,
RowsPieces or SightingsPieces, and a RingsPiece if rings are kept. Vertices are numbered from 0 in
the order that they come. Degrees and edges are the live ones, including those that are set aside
for a hub. Only a graph whose edges have to be earned has vertices of degree 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maintainer.values.columns import Column, Ids
from maintainer.values.rules import Rules, Source

PIECE = 1 << 16
"""About how many items a piece holds."""


@dataclass(frozen=True)
class Header:
    """The first piece, with the graph's sizes and settings."""

    vertices: int
    edges: int
    counted: bool = False
    timed: bool = False
    rows: bool = False
    ring_core: int = 0
    """The k whose rings are kept, or 0."""
    next_ring: int = 1
    """The id that the next new ring will get."""
    note: bytes = b""
    """Any bytes of the caller's."""
    rules: Rules | None = None
    """The rules. If None, there is one source, which `counted`, `timed` and `rows` describe."""
    ignore: tuple[str, ...] = ()
    """The patterns of the ignore list."""

    def full_rules(self) -> Rules:
        """Return `rules`, or if there are none, the rules that the three flags describe."""
        return self.rules or Rules((Source(self.counted, self.timed, self.rows),))


@dataclass(frozen=True, eq=False)
class Vertices:
    """The ids of the next vertices, and the live degree of each."""

    ids: Ids
    degrees: Column


@dataclass(frozen=True, eq=False)
class Edges:
    """Some of one source's edges, with whichever of their times, counts and origins it keeps."""

    ends: Column
    """An array of shape (n, 2), with the numbers of each edge's vertices."""
    seen: Column | None = None
    counts: Column | None = None
    origins: Column | None = None
    source: int = 0


@dataclass(frozen=True, eq=False)
class RowsPiece:
    """Some of one source's rows. Row `i` has the next `sizes[i]` edges of `ends`."""

    keys: Ids
    sizes: Column
    ends: Column
    seen: Column | None
    origins: Column | None = None
    source: int = 0


@dataclass(frozen=True, eq=False)
class SightingsPiece:
    """Some of the inserts or meetings by which one source's edges are earned, or of its actions.

    Those of one pair, or on one object, are in the same piece, with the oldest first.
    """

    ends: Column
    """An array of shape (n, 2), with two vertices, or with an actor and an object."""
    subjects: Column
    """For each meeting the number of its object, if that is needed. Otherwise it is -1."""
    numbers: Column
    """An array of shape (n, 4), with the time, origin, earlier origin and count of each."""
    source: int = 0
    clock: int | None = None
    """If these are actions, the source's event time. A source has at least one such piece."""


@dataclass(frozen=True, eq=False)
class HubsPiece:
    """The numbers of the vertices that are hubs."""

    vertices: Column


@dataclass(frozen=True, eq=False)
class RingsPiece:
    """The rings, each as its id, one of its members, and the time of its last change.

    The other members are found again when the graph is loaded.
    """

    numbers: Column
    members: Column
    times: Column


Piece = Header | Vertices | HubsPiece | Edges | RowsPiece | SightingsPiece | RingsPiece


def edge_keys(ends: Column) -> Column:
    """Return one int64 key for each edge, which sorts by its higher vertex and then its lower."""
    u, v = ends[:, 0], ends[:, 1]
    return np.maximum(u, v).astype(np.int64) << 32 | np.minimum(u, v)


def edge_ends_of(keys: Column) -> Column:
    """Return the (n, 2) array of the edges that have these `edge_keys`."""
    return np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1).astype(np.int32)


def holds_of(source: Source, pieces: Sequence[Edges | RowsPiece | SightingsPiece]) -> Column:
    """Return the `edge_keys` that all the pieces of one source give, once for each hold."""
    keys, counts = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for piece in pieces:
        if not isinstance(piece, SightingsPiece):
            keys.append(edge_keys(piece.ends))
        elif piece.clock is None:
            keys.append(edge_keys(piece.ends))
            counts.append(piece.numbers[:, -1])
    if not source.earns_edges:
        return np.concatenate(keys)
    distinct, places = np.unique(np.concatenate(keys), return_inverse=True)
    totals = np.bincount(places, None if source.rows else np.concatenate(counts))
    earned: Column = distinct[totals >= source.min_count]
    return earned


def edges_of_rows(keys: Sequence[Column]) -> tuple[Column, Column]:
    """Merge the `edge_keys` of rows or sources. Return the distinct keys, and each one's count."""
    merged = np.concatenate([np.empty(0, np.int64), *keys])
    merged.sort()
    is_first = np.ones(len(merged) + 1, bool)
    np.not_equal(merged[1:], merged[:-1], out=is_first[1:-1])
    return merged[is_first[:-1]], np.diff(np.flatnonzero(is_first))
