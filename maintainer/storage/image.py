"""`GraphImage`, a whole graph as NumPy arrays, apart from any maintainer."""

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
    SightingsPiece,
    Vertices,
    edge_ends_of,
    edges_of_rows,
    holds_of,
)
from maintainer.storage.snapshot import SNAPSHOT as SNAPSHOT
from maintainer.storage.snapshot import PathLike
from maintainer.values.columns import Ids
from maintainer.values.errors import DamagedFileError
from maintainer.values.rules import Rules, Source


@dataclass(frozen=True, eq=False)
class GraphImage:
    """A copy of a whole graph as arrays, which can be read, saved or made into a maintainer.

    Get one from `CoreMaintainer.image` or `GraphImage.load`, or build one from ids and edges. It
    has every live edge, including those of hubs, and no core numbers. A graph with rows or several
    sources has no `seen` or `counts`; see `of_source`. Nor has one whose edges have to be earned,
    and its `ids` include those that have no edge yet.

    >>> image = CoreMaintainer.from_edges([("a", "b")], times=[70]).image()
    >>> sorted(image.ids.to_array()[image.edges[0]]), image.seen.tolist()
    (['a', 'b'], [70])
    """

    ids: Ids
    edges: NDArray[np.int32]
    """An array of shape (n, 2), with the indices in `ids` of each edge's ends."""
    seen: NDArray[np.int64] | None = None
    """The time at which each edge was last seen, if the graph is timed."""
    counts: NDArray[np.int64] | None = None
    """Each edge's inserts less its removals, if the graph is counted."""
    note: bytes = b""
    """Any bytes of the caller's, which are stored untouched."""
    header: Header | None = None
    """The graph's rules, ignore list and ring settings. Without it, the graph has one source."""
    extras: tuple[HubsPiece | Edges | RowsPiece | SightingsPiece | RingsPiece, ...] = ()
    """The pieces that the arrays cannot hold: hubs, rows, rings and each source's own edges."""

    @staticmethod
    def of(pieces: Iterable[Piece]) -> "GraphImage":
        """Return the image of a graph's pieces, as `FrozenGraph.pieces` gives them.

        Raises:
            DamagedFileError: If there is not exactly one header, or the edges lack a column.

        >>> len(GraphImage.of(CoreMaintainer.from_edges([(1, 2)]).freeze().pieces()).ids)
        2
        """
        kinds: dict[type, list[Any]] = defaultdict(list)
        for piece in pieces:
            kinds[type(piece)].append(piece)
        if len(kinds[Header]) != 1:
            raise DamagedFileError("it has no header")
        (header,), parts = kinds[Header], kinds[Edges]

        seen = counts = None
        rules, others = _rules_of(header), (*kinds[RowsPiece], *kinds[SightingsPiece])
        if header.rows or rules.has_earned_edges or not rules.has_one_source:
            holds = [
                holds_of(source, [piece for piece in (*parts, *others) if piece.source == number])
                for number, source in enumerate(rules.sources)
                if source
            ]
            keys, _counts = edges_of_rows(holds)
            edges = edge_ends_of(keys)
        else:
            edges = np.concatenate([np.empty((0, 2), np.int32), *(part.ends for part in parts)])
            seen = _joined(parts, "seen", header.timed)
            counts = _joined(parts, "counts", header.counted)
        ids = Ids.concatenate([vertices.ids for vertices in kinds[Vertices]])
        own_edges = () if _arrays_say_all(header) else parts
        extras = (*kinds[HubsPiece], *own_edges, *others, *kinds[RingsPiece])
        return GraphImage(ids, edges, seen, counts, header.note, header, extras)

    def pieces(self) -> Iterator[Piece]:
        """Yield the image as the pieces of a snapshot, for `GraphLoader.add` or `GraphImage.of`.

        Raises:
            DamagedFileError: If an edge has an index outside `ids`.
        """
        image = self if self._has_earned_edges else self.compact()
        header = self.header or Header(vertices=0, edges=0)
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

    @property
    def _has_earned_edges(self) -> bool:
        return self.header is not None and _rules_of(self.header).has_earned_edges

    def of_source(self, number: int) -> "GraphImage":
        """Return an image with only the edges that one source gives.

        It has their times and counts if the source keeps those, is not made of rows, and does not
        earn its edges. It has no rules, hubs or rings. Its `ids` are still those of the whole
        graph; see `compact`.

        Args:
            number: The source's index in `Rules.sources`.

        Raises:
            ValueError: If there is no such source, or it was dropped.

        >>> m = CoreMaintainer.with_rules(Rules((Source(), Source(timed=True))))
        >>> inserts, sources = np.zeros(2, np.uint8), np.array([0, 1], np.uint8)
        >>> _ = m.apply(Events(inserts, Ids.of([1, 2, 2, 3]), np.array([10, 20]), sources))
        >>> m.image().of_source(1).seen.tolist()
        [20]
        """
        rules = _rules_of(self.header or Header(vertices=0, edges=0))
        if not (0 <= number < len(rules.sources) and (source := rules.sources[number])):
            raise ValueError(f"the graph has no source {number}")
        if rules.has_one_source:
            return GraphImage(self.ids, self.edges, self.seen, self.counts, self.note)
        of_sources = (p for p in self.extras if not isinstance(p, HubsPiece | RingsPiece))
        own = [piece for piece in of_sources if piece.source == number]
        if source.rows or source.earns_edges:
            keys, _counts = edges_of_rows([holds_of(source, own)])
            return GraphImage(self.ids, edge_ends_of(keys), note=self.note)
        edges = np.concatenate([np.empty((0, 2), np.int32), *(piece.ends for piece in own)])
        seen, counts = _joined(own, "seen", source.timed), _joined(own, "counts", source.counted)
        return GraphImage(self.ids, edges, seen, counts, self.note)

    def without_hubs(self) -> "GraphImage":
        """Return an image with only the edges that end in no hub, and their ids.

        If there are hubs, the result has no rules, rows or rings.

        >>> m = CoreMaintainer.from_edges([(0, 1), (0, 2), (0, 3), (1, 2)], max_degree=2)
        >>> len(m.image().edges), len(m.image().without_hubs().edges)
        (4, 1)
        """
        hubs = [piece.vertices for piece in self.extras if isinstance(piece, HubsPiece)]
        if not hubs:
            return self.compact() if self._has_earned_edges else self
        kept = ~np.isin(self.edges, np.concatenate(hubs)).any(axis=1)
        seen = None if self.seen is None else self.seen[kept]
        counts = None if self.counts is None else self.counts[kept]
        return GraphImage(self.ids, self.edges[kept], seen, counts, self.note).compact()

    def compact(self) -> "GraphImage":
        """Return the image without the ids that no edge names.

        If its edges have to be earned, and there are such ids, the result has only ids and edges.

        Raises:
            DamagedFileError: If an edge has an index outside `ids`.

        >>> image = GraphImage(Ids.of([7, 8, 9]), np.array([[0, 2]], np.int32)).compact()
        >>> image.ids.to_array().tolist(), image.edges.tolist()
        ([7, 9], [[0, 1]])
        """
        if self.edges.size and not 0 <= self.edges.min() <= self.edges.max() < len(self.ids):
            raise DamagedFileError("an edge names a vertex that is not listed")
        used = np.zeros(len(self.ids), bool)
        used[self.edges] = True
        if used.all():
            return self
        renumbered = np.cumsum(used, dtype=np.int32) - np.int32(1)
        image = replace(self, header=None, extras=()) if self._has_earned_edges else self
        return replace(image, ids=self.ids.take(used), edges=renumbered[self.edges])

    def encode(self) -> Iterator[bytes | memoryview]:
        """Yield the bytes of a snapshot of this image, in chunks. `decode` reads them back."""
        return snapshot.encode(self.pieces())

    @staticmethod
    def decode(data: bytes) -> "GraphImage":
        """Return the image in a snapshot's bytes.

        Raises:
            DamagedFileError: If they are truncated, altered or not a snapshot.
            NewerFormatError: If only a later release can read them.

        >>> data = b"".join(CoreMaintainer.from_edges([(1, 2)]).image().encode())
        >>> len(GraphImage.decode(data).edges)
        1
        """
        return GraphImage.of(snapshot.decode([data]))

    def save(self, path: PathLike) -> None:
        """Write the image to a snapshot file. `path` is replaced only once the new file is whole.

        Raises:
            OSError: If the file cannot be written.
        """
        snapshot.write(path, self.encode())

    @staticmethod
    def load(path: PathLike) -> "GraphImage":
        """Return the image in a snapshot file, without computing any core numbers.

        It raises the same errors as `CoreMaintainer.load`.

        >>> CoreMaintainer.from_edges([(1, 2)]).image().save("graph.snapshot")
        >>> len(GraphImage.load("graph.snapshot").edges)
        1
        """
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
    """Return a header's rules. Raise DamagedFileError if they are impossible."""
    try:
        return header.full_rules()
    except ValueError as error:
        raise DamagedFileError(str(error)) from None


def _arrays_say_all(header: Header) -> bool:
    """Return whether `edges`, `seen` and `counts` hold all that is known of this graph's edges."""
    rules = _rules_of(header)
    return rules.has_one_source and not (header.rows or rules.evidence or rules.has_earned_edges)
