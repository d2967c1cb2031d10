"""A whole graph as arrays, apart from any maintainer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintainer.storage import snapshot
from maintainer.storage.pieces import (
    Edges,
    Header,
    HubsPiece,
    Piece,
    RingsPiece,
    RowsPiece,
    Vertices,
    edge_ends_of,
    edge_keys,
    edges_of_rows,
)
from maintainer.storage.snapshot import SNAPSHOT as SNAPSHOT
from maintainer.storage.snapshot import PathLike
from maintainer.values.columns import Ids
from maintainer.values.errors import DamagedFileError
from maintainer.values.rules import Rules, Source


@dataclass(frozen=True, eq=False)
class GraphImage:
    """`edges` is (n, 2) and indexes `ids`. `note` is the caller's, and is stored untouched.

    It has every live edge, also those of hubs. With several sources it has no `seen` or `counts`.
    """

    ids: Ids
    edges: NDArray[np.int32]
    seen: NDArray[np.int64] | None = None
    counts: NDArray[np.int64] | None = None
    note: bytes = b""
    header: Header | None = None
    """With `extras`, what the arrays do not say: rules, hubs, sources, rows and rings."""
    extras: tuple[HubsPiece | Edges | RowsPiece | RingsPiece, ...] = ()

    @staticmethod
    def of(pieces: Iterable[Piece]) -> "GraphImage":
        kinds: dict[type, list[Any]] = defaultdict(list)
        for piece in pieces:
            kinds[type(piece)].append(piece)
        if len(kinds[Header]) != 1:
            raise DamagedFileError("it has no header")
        (header,), parts = kinds[Header], kinds[Edges]

        seen = counts = None
        if header.rows or not _rules_of(header).has_one_source:
            holds = [edge_keys(piece.ends) for piece in (*parts, *kinds[RowsPiece])]
            edges = edge_ends_of(edges_of_rows(holds)[0])
        else:
            edges = np.concatenate([np.empty((0, 2), np.int32), *(part.ends for part in parts)])
            seen = _joined(parts, "seen", header.timed)
            counts = _joined(parts, "counts", header.counted)
        ids = Ids.concatenate([vertices.ids for vertices in kinds[Vertices]])
        own_edges = () if _arrays_say_all(header) else parts
        extras = (*kinds[HubsPiece], *own_edges, *kinds[RowsPiece], *kinds[RingsPiece])
        return GraphImage(ids, edges, seen, counts, header.note, header, extras)

    def pieces(self) -> Iterator[Piece]:
        image, header = self.compact(), self.header or Header(0, 0)
        header = replace(header, vertices=len(image.ids), edges=len(image.edges), note=self.note)
        if is_plain := _arrays_say_all(header):
            source = Source(counted=self.counts is not None, timed=self.seen is not None)
            rules = replace(_rules_of(header), sources=(source,))
            header = replace(header, counted=source.counted, timed=source.timed, rules=rules)
        yield header
        yield from snapshot.vertex_pieces(image.ids, image.edges)
        yield from (piece for piece in self.extras if isinstance(piece, HubsPiece))
        if is_plain:
            yield from snapshot.edge_pieces(Edges(image.edges, self.seen, self.counts))
        yield from (piece for piece in self.extras if not isinstance(piece, HubsPiece))

    def of_source(self, number: int) -> "GraphImage":
        """Return one source's edges alone, with their times and counts if it has those."""
        rules = _rules_of(self.header or Header(0, 0))
        if not (source := rules.sources[number]):
            raise ValueError(f"source {number} was dropped")
        if rules.has_one_source:
            return GraphImage(self.ids, self.edges, self.seen, self.counts, self.note)
        own = [p for p in self.extras if isinstance(p, Edges | RowsPiece) and p.source == number]
        if source.rows:
            keys = edges_of_rows([edge_keys(piece.ends) for piece in own])[0]
            return GraphImage(self.ids, edge_ends_of(keys), note=self.note)
        edges = np.concatenate([np.empty((0, 2), np.int32), *(piece.ends for piece in own)])
        seen, counts = _joined(own, "seen", source.timed), _joined(own, "counts", source.counted)
        return GraphImage(self.ids, edges, seen, counts, self.note)

    def without_hubs(self) -> "GraphImage":
        """Just the edges that count, and their ids."""
        hubs = [piece.vertices for piece in self.extras if isinstance(piece, HubsPiece)]
        if not hubs:
            return self
        kept = ~np.isin(self.edges, np.concatenate(hubs)).any(axis=1)
        seen, counts = (
            None if notes is None else notes[kept] for notes in (self.seen, self.counts)
        )
        return GraphImage(self.ids, self.edges[kept], seen, counts, self.note).compact()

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


def _joined(pieces: Iterable[Any], name: str, wanted: bool) -> Any:
    """Return the column with this name from all the pieces, or None if it is not wanted."""
    if not wanted:
        return None
    columns = [getattr(piece, name) for piece in pieces]
    if any(column is None for column in columns):
        raise DamagedFileError("its edges lack their times or counts")
    return np.concatenate([np.empty(0, np.int64), *columns])


def _rules_of(header: Header) -> Rules:
    try:
        return header.full_rules()
    except ValueError as error:
        raise DamagedFileError(str(error)) from None


def _arrays_say_all(header: Header) -> bool:
    rules = _rules_of(header)
    return rules.has_one_source and not (header.rows or rules.evidence)
