"""What the maintainer's queries return."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from maintainer.columns import Ids, VertexId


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
