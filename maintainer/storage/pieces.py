"""A graph as a stream of bounded pieces, which is how it is copied, stored and loaded.

A Header comes first, then Vertices, a HubsPiece if there are hubs, each source's Edges or
RowsPieces, and a RingsPiece if there are rings. Vertices are numbered from 0 in the order that they
come. Degrees and edges are the live ones, whether they count or not.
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
    vertices: int
    edges: int
    counted: bool = False
    timed: bool = False
    rows: bool = False
    ring_core: int = 0
    next_ring: int = 1
    note: bytes = b""
    rules: Rules | None = None
    """Without them there is one source, which the three modes above describe."""
    ignore: tuple[str, ...] = ()

    def full_rules(self) -> Rules:
        return self.rules or Rules((Source(self.counted, self.timed, self.rows),))


@dataclass(frozen=True, eq=False)
class Vertices:
    ids: Ids
    degrees: Column


@dataclass(frozen=True, eq=False)
class Edges:
    ends: Column
    """(n, 2)."""
    seen: Column | None = None
    counts: Column | None = None
    origins: Column | None = None
    source: int = 0


@dataclass(frozen=True, eq=False)
class RowsPiece:
    """Row `i` gives the next `sizes[i]` edges of `ends`."""

    keys: Ids
    sizes: Column
    ends: Column
    seen: Column | None
    origins: Column | None = None
    source: int = 0


@dataclass(frozen=True, eq=False)
class HubsPiece:
    vertices: Column


@dataclass(frozen=True, eq=False)
class RingsPiece:
    """Each ring's id, one of its members, and the time of its last change."""

    numbers: Column
    members: Column
    times: Column


Piece = Header | Vertices | HubsPiece | Edges | RowsPiece | RingsPiece


def edge_keys(ends: Column) -> Column:
    """One int64 for each edge, which sorts by its higher vertex and then its lower."""
    u, v = ends[:, 0], ends[:, 1]
    return np.maximum(u, v).astype(np.int64) << 32 | np.minimum(u, v)


def edge_ends_of(keys: Column) -> Column:
    return np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1).astype(np.int32)


def edges_of_rows(keys: Sequence[Column]) -> tuple[Column, Column]:
    """From the `edge_keys` of rows or sources: each distinct edge's key, and how many give it."""
    merged = np.concatenate([np.empty(0, np.int64), *keys])
    merged.sort()
    is_first = np.ones(len(merged) + 1, bool)
    np.not_equal(merged[1:], merged[:-1], out=is_first[1:-1])
    return merged[is_first[:-1]], np.diff(np.flatnonzero(is_first))
