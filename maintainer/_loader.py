"""Fills an empty graph from pieces, which are not trusted. Any fault in them is a ValueError."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer._adjacency import MAX_EDGES, earlier
from cython.cimports.maintainer._buffer import Buffer, address_of
from cython.cimports.maintainer._bulk import decompose, record_edges
from cython.cimports.maintainer._graph import Graph
from cython.cimports.maintainer._id_columns import view
from cython.cimports.maintainer._ledger import edge_key
from cython.cimports.maintainer._platform import prefetch

from maintainer import pieces
from maintainer.pieces import Edges, RingsPiece, RowsPiece, Vertices


class Loader:
    """The degrees come before the edges, so each edge goes straight to its place."""

    def __init__(self, graph: Graph, header: Any) -> None:
        if header.edges > MAX_EDGES or not 0 <= header.ring_core < 1 << 16:
            raise ValueError("its header is out of range")
        self.graph = graph
        self.header = header
        self.degrees = Buffer(cython.sizeof(cython.int), True)
        self.laid_out = False
        self.edge_count = 0
        self.row_edges: list[Any] = []
        self.rings: Any = None

    def add(self, piece: Any) -> None:
        if isinstance(piece, Vertices) and not self.laid_out:
            self._add_vertices(piece)
        elif isinstance(piece, Edges) and not self.header.rows:
            self._add_edges(self._numbered(piece.ends), piece.seen, piece.counts)
        elif isinstance(piece, RowsPiece) and self.header.rows:
            self._add_rows(piece)
        elif isinstance(piece, RingsPiece) and self.rings is None:
            self.rings = piece
        else:
            raise ValueError("a piece is out of place")

    def finish(self) -> None:
        self._lay_out()
        if self.header.rows:
            self._add_edges_of_rows()
        decompose(self.graph, self.edge_count)
        if not self.graph.adjacency.edge_count == self.edge_count == self.header.edges:
            raise ValueError("an edge is missing, listed twice, or a self-loop")
        self._adopt_rings()

    def _add_vertices(self, piece: Any) -> None:
        column, known = view(piece.ids), self.graph.ids.end
        count: cython.Py_ssize_t = len(piece.ids)
        given: cython.const[cython.int][::1] = piece.degrees
        if len(given) != count or (
            count and not min(piece.degrees.min(), self.header.vertices - piece.degrees.max()) > 0
        ):
            raise ValueError("a vertex has an impossible degree")
        degrees = cython.cast(
            cython.p_int, self.degrees.reserve(known + count, known * (known > 1))
        )
        with cython.nogil:
            self.graph.ids.lookup_all(cython.address(column), 0, count, degrees + known, True)
        if self.graph.ids.end != known + count:  # distinct ids are numbered in order
            raise ValueError("a vertex is listed twice")
        for i in range(count):
            degrees[known + i] = given[i]

    def _lay_out(self) -> cython.int:
        if not self.laid_out:
            end = self.graph.ids.end
            degrees = cython.cast(cython.p_int, self.degrees.reserve(end, 0))
            total: cython.longlong = 0
            for v in range(1, end):
                total += degrees[v]
            if (end - 1, total) != (self.header.vertices, 2 * self.header.edges):
                raise ValueError("its vertices do not add up to what it declares")
            with cython.nogil:
                self.graph.reserve(0)
                self.graph.adjacency.lay_out(end, degrees)
            self.degrees.release()
            self.laid_out = True
        return 0

    def _numbered(self, ends: Any) -> Any:
        self._lay_out()
        if ends.size and not 0 <= ends.min() <= ends.max() < self.header.vertices:
            raise ValueError("an edge names a vertex that is not listed")
        return np.ascontiguousarray(ends + 1, np.int32)

    def _add_edges(self, pairs: Any, seen: Any, counts: Any) -> None:
        count: cython.Py_ssize_t = len(pairs)
        ends = cython.cast(cython.p_int, address_of(pairs, np.int32, 2 * count))
        vertices, arena = self.graph.adjacency.vertices, self.graph.adjacency.arena
        overflowed: cython.bint = False
        with cython.nogil:
            for i in range(2 * count):
                if i + 64 < 2 * count:
                    prefetch(vertices + ends[i + 64])
                    ahead = vertices + ends[i + 32]
                    prefetch(earlier(arena, ahead) + ahead.earlier_degree)
                vertex = vertices + ends[i]
                overflowed = vertex.earlier_degree == vertex.capacity
                if overflowed:
                    break
                earlier(arena, vertex)[vertex.earlier_degree] = ends[i ^ 1]
                vertex.earlier_degree += 1
        if overflowed:
            raise ValueError("a vertex has more edges than it declares")
        if (seen is not None, counts is not None) != (
            self.graph.ledger.timed,
            self.graph.ledger.counted,
        ):
            raise ValueError("its edges lack their times or counts")
        if self.graph.has_ledger and not self.edge_count:
            self.graph.ledger.foresee(self.header.edges)
        record_edges(self.graph, ends, count, seen, counts)
        self.edge_count += count

    def _add_rows(self, piece: Any) -> None:
        rows, column, pairs = self.graph.rows, view(piece.keys), self._numbered(piece.ends)
        count: cython.Py_ssize_t = len(piece.keys)
        sizes: cython.const[cython.int][::1] = piece.sizes
        if (piece.seen is not None) != rows.timed or len(sizes) != count:
            raise ValueError("its rows' columns differ in length")
        if piece.sizes.min(initial=1) < 1 or piece.sizes.sum() != len(pairs):
            raise ValueError("its rows do not add up to their edges")
        times = piece.seen if rows.timed else np.zeros(count, np.int64)
        seen = cython.cast(cython.p_longlong, address_of(times, np.int64, count))
        ends = cython.cast(cython.p_int, address_of(pairs, np.int32, pairs.size))
        buffer, known = Buffer(cython.sizeof(cython.int)), rows.keys.end
        rows.reserve(count, len(pairs) - count)
        slots = cython.cast(cython.p_int, buffer.reserve(count, 0))
        rows.keys.lookup_all(cython.address(column), 0, count, slots, True)
        if rows.keys.end != known + count:
            raise ValueError("a row is listed twice")
        for i in range(count):
            rows.fill(known + i, ends, sizes[i])
            rows.stamp(known + i, seen[i], True)
            ends += 2 * sizes[i]
        self.row_edges.append(pieces.edge_keys(pairs))

    def _add_edges_of_rows(self) -> None:
        keys, counts = pieces.edges_of_rows(self.row_edges)
        self.row_edges = []
        for start in range(0, len(keys), pieces.PIECE):
            self._add_edges(pieces.edge_ends_of(keys[start : start + pieces.PIECE]), None, None)
        shared: cython.const[cython.longlong][::1] = keys[counts > 1]
        extras: cython.const[cython.longlong][::1] = counts[counts > 1] - 1
        for i in range(len(shared)):
            edge = edge_key(shared[i] >> 32, shared[i] & 0x7FFFFFFF)
            self.graph.rows.shared.reserve(edge)
            self.graph.rows.shared.record(edge, 0, extras[i])

    def _adopt_rings(self) -> None:
        header, piece = self.header, self.rings or RingsPiece(*np.empty((3, 0), np.int64))
        rings, numbers = self.graph.start_rings(header.ring_core, header.next_ring), piece.numbers
        if (
            len(np.unique(numbers)) < len(numbers)
            or not ((numbers > 0) & (numbers < header.next_ring)).all()
        ):
            raise ValueError("its rings have impossible ids")
        if not 0 < header.next_ring < 1 << 62 or (len(numbers) and not header.ring_core):
            raise ValueError("its rings do not fit its header")
        members = self._numbered(piece.members).tolist()
        for number, member, time in zip(
            numbers.tolist(), members, piece.times.tolist(), strict=True
        ):
            rings.adopt(number, member, time)
        for v in range(1, self.graph.ids.end if header.ring_core else 0):
            if self.graph.order.core[v] >= rings.forest.k and not rings.forest.members[v].ring:
                raise ValueError("a ring is not listed")
        rings.forest._queue.discard(0)
