"""A whole graph as arrays, apart from any maintainer."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintainer import snapshot
from maintainer.columns import Ids
from maintainer.errors import DamagedFileError
from maintainer.pieces import (
    Edges,
    Header,
    Piece,
    RingsPiece,
    RowsPiece,
    Vertices,
    edge_ends_of,
    edge_keys,
    edges_of_rows,
)
from maintainer.snapshot import SNAPSHOT as SNAPSHOT
from maintainer.snapshot import PathLike


@dataclass(frozen=True, eq=False)
class GraphImage:
    """`edges` is (n, 2) and indexes `ids`. `note` is the caller's, and is stored untouched."""

    ids: Ids
    edges: NDArray[np.int32]
    seen: NDArray[np.int64] | None = None
    counts: NDArray[np.int64] | None = None
    note: bytes = b""
    header: Header | None = None
    """With `extras`, what there is besides edges: rows and rings."""
    extras: tuple[RowsPiece | RingsPiece, ...] = ()

    @staticmethod
    def of(pieces: Iterable[Piece]) -> "GraphImage":
        kinds: dict[type, list[Any]] = {
            k: [] for k in (Header, Vertices, Edges, RowsPiece, RingsPiece)
        }
        for piece in pieces:
            kinds[type(piece)].append(piece)
        if len(kinds[Header]) != 1:
            raise DamagedFileError("it has no header")
        (header,), parts = kinds[Header], kinds[Edges]

        def joined(name: str, wanted: bool) -> Any:
            columns = [getattr(part, name) for part in parts]
            if any((column is not None) != wanted for column in columns):
                raise DamagedFileError("its edges lack their times or counts")
            return np.concatenate([np.empty(0, np.int64), *columns]) if wanted else None

        edges = np.concatenate([np.empty((0, 2), np.int32), *(part.ends for part in parts)])
        if header.rows:
            edges = edge_ends_of(
                edges_of_rows([edge_keys(rows.ends) for rows in kinds[RowsPiece]])[0]
            )
        ids = Ids.concatenate([vertices.ids for vertices in kinds[Vertices]])
        notes = joined("seen", header.timed and not header.rows), joined("counts", header.counted)
        extras = (*kinds[RowsPiece], *kinds[RingsPiece])
        return GraphImage(ids, edges, *notes, header.note, header, extras)

    def pieces(self) -> Iterator[Piece]:
        image, header = self.compact(), self.header or Header(0, 0)
        header = replace(header, vertices=len(image.ids), edges=len(image.edges), note=self.note)
        if not header.rows:
            header = replace(header, counted=self.counts is not None, timed=self.seen is not None)
        yield from snapshot.pieces_of_arrays(
            header, image.ids, Edges(image.edges, self.seen, self.counts)
        )
        yield from self.extras

    def compact(self) -> "GraphImage":
        """Without the ids that no edge names."""
        if self.edges.size and not 0 <= self.edges.min() <= self.edges.max() < len(self.ids):
            raise DamagedFileError("an edge names a vertex that is not listed")
        used = np.zeros(len(self.ids), bool)
        used[self.edges] = True
        if used.all():
            return self
        renumbered = np.cumsum(used, dtype=np.int32) - np.int32(1)
        return replace(self, ids=self.ids.take(used), edges=renumbered[self.edges])

    def encode(self) -> Iterator[bytes | memoryview]:
        return snapshot.encode(self.pieces())

    @staticmethod
    def decode(data: bytes) -> "GraphImage":
        return GraphImage.of(snapshot.decode([data]))

    def save(self, path: PathLike) -> None:
        snapshot.write(path, self.encode())

    @staticmethod
    def load(path: PathLike) -> "GraphImage":
        return GraphImage.of(snapshot.read_pieces(path))
