"""Copies the graph as it was at one moment, a piece at a time, while updates go on in between."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer._adjacency import degree, earlier, later
from cython.cimports.maintainer._buffer import address_of
from cython.cimports.maintainer._graph import Graph
from cython.cimports.maintainer._id_columns import IdWriter
from cython.cimports.maintainer._ledger import PARTS, edge_key, high_end, low_end
from cython.cimports.maintainer._platform import prefetch
from cython.cimports.maintainer._rows import RowCopy
from cython.cimports.maintainer._undo import Undo

from maintainer import pieces
from maintainer.pieces import Edges, Header, RingsPiece, Vertices


class Cut:
    """Each call needs the maintainer's lock, and returns None once its kind has run out.

    Pieces name vertices by their numbers in the graph. `Vertices.degrees` covers every number,
    and has a 0 for each that has no id.
    """

    def __init__(self, graph: Graph, note: bytes) -> None:
        self.graph = graph
        self.undo = Undo(graph.adjacency, graph.ids.end)
        self.next_vertex = self.next_row = self.next_part = self.next_entry = 0
        forest = graph.rings.forest
        modes = bool(graph.ledger.counted), bool(graph.timed), bool(graph.has_rows)
        sizes = graph.order.vertex_count(), graph.adjacency.edge_count
        self.header = Header(*sizes, *modes, forest.k, graph.rings.next_number, note)
        table = np.empty((3, forest.ring_count), np.int64)
        columns: cython.longlong[:, ::1] = table
        found: cython.Py_ssize_t = 0
        for slot in range(1, forest.ring_end):
            ring = forest.rings + slot
            if ring.number:
                columns[0, found], columns[1, found] = ring.number, ring.root
                columns[2, found] = ring.time
                found += 1
        self.rings = RingsPiece(*table)
        graph.rows.begin_copy()
        graph.undo, graph.is_copying = self.undo, True

    def close(self) -> None:
        if self.graph.undo is self.undo:
            self._release_ids()
            self.graph.rows.end_copy()
            self.graph.undo, self.graph.is_copying = None, False

    def _release_ids(self) -> None:
        if self.undo.keeps_ids:
            self.undo.keeps_ids = False
            if self.graph.ids.count > self.graph.order.vertex_count():
                for v in range(1, self.graph.ids.end):
                    if self.graph.order.core[v] == 0:
                        self.graph.forget_if_isolated(v)

    def vertices(self) -> Any:
        start: cython.int = self.next_vertex
        stop: cython.int = min(start + pieces.PIECE, self.undo.vertex_end)
        if start == stop:
            self._release_ids()
            return None
        ids, array = IdWriter(stop - start), np.empty(stop - start, np.int32)
        degrees = cython.cast(cython.p_int, address_of(array, np.int32, stop - start))
        with cython.nogil:
            while self.next_vertex < stop and ids.text_size < 1 << 22:
                v = self.next_vertex
                degrees[v - start] = self.undo.degree_of(v)
                if degrees[v - start]:
                    ids.append(self.graph.ids.name_of(v))
                self.next_vertex += 1
        return Vertices(ids.finish(), array[: self.next_vertex - start])

    def edges(self) -> Any:
        """Those that have not changed, by their higher vertex."""
        vertices, start = self.graph.adjacency.vertices, self.undo.cursor
        most: cython.Py_ssize_t = 4 * pieces.PIECE
        room: cython.Py_ssize_t = 0
        stop = start
        while stop < self.undo.vertex_end and room + stop - start < most:
            room += degree(vertices + stop)
            stop += 1
        if start == stop:
            return None
        array = np.empty((room + 1, 2), np.int32)
        ends = cython.cast(cython.p_int, address_of(array, np.int32, array.size))
        count: cython.Py_ssize_t = 0
        with cython.nogil:
            for v in range(start, stop):
                prefetch(earlier(self.graph.adjacency.arena, vertices + min(v + 8, stop - 1)))
                count += self._unchanged_edges(v, ends + 2 * count)
        self.undo.cursor = stop
        if not self.graph.has_ledger:
            return Edges(array[:count])
        notes = np.empty((2, count), np.int64)
        seen = cython.cast(cython.p_longlong, address_of(notes, np.int64, 2 * count))
        with cython.nogil:
            for i in range(count):
                ahead = ends + 2 * min(i + 16, count - 1)
                prefetch(self.graph.ledger.home(edge_key(ahead[0], ahead[1])))
                entry = self.graph.ledger.find(edge_key(ends[2 * i], ends[2 * i + 1]))
                seen[i], seen[count + i] = entry.seen, entry.count
        return self._edges(array[:count], notes)

    def _unchanged_edges(self, v: cython.int, ends: cython.p_int) -> cython.Py_ssize_t:
        record, arena = self.graph.adjacency.vertices + v, self.graph.adjacency.arena
        count: cython.Py_ssize_t = 0
        for side in range(2):
            neighbours = later(arena, record) if side else earlier(arena, record)
            for i in range(record.remaining_degree if side else record.earlier_degree):
                w = neighbours[i]
                ends[2 * count], ends[2 * count + 1] = v, w
                if self.undo.degrees[v] and w < v and self.undo.degrees[w]:
                    count += not self.undo.edges.find(edge_key(v, w)).edge
                else:
                    count += w < v
        return count

    def changed_edges(self) -> Any:
        """Those that had changed before `edges` came to them, as they were."""
        if self.next_part == PARTS:
            return None
        part = self.undo.edges.parts + self.next_part
        start: cython.Py_ssize_t = self.next_entry
        stop: cython.Py_ssize_t = min(start + 4 * pieces.PIECE, part.size)
        array, table = np.empty((stop - start, 2), np.int32), np.empty((2, stop - start), np.int64)
        ends: cython.int[:, ::1] = array
        notes: cython.longlong[:, ::1] = table
        count: cython.Py_ssize_t = 0
        for at in range(start, stop):
            entry = part.entries + at
            if entry.edge and entry.count:
                ends[count, 0], ends[count, 1] = high_end(entry.edge), low_end(entry.edge)
                notes[0, count], notes[1, count] = entry.seen, entry.count
                count += 1
        self.next_entry = stop % part.size
        self.next_part += stop == part.size
        return self._edges(array[:count], table[:, :count])

    def _edges(self, ends: Any, notes: Any) -> Any:
        timed, counted = self.graph.ledger.timed, self.graph.ledger.counted
        return Edges(ends, notes[0] if timed else None, notes[1] if counted else None)

    def rows(self) -> Any:
        """Those that were copied before a change come first, so that they do not pile up."""
        self.undo.cursor = self.undo.vertex_end  # the rows say which edges there are
        rows = self.graph.rows
        most: cython.Py_ssize_t = pieces.PIECE
        if self.next_row == rows.copy_end and not rows.before.keys.count:
            return None
        copy: RowCopy = rows.before
        rows.before = RowCopy()
        with cython.nogil:
            while (
                self.next_row < rows.copy_end
                and copy.edge_count + (copy.keys.text_size >> 6) < most
            ):
                if not rows.copied[self.next_row]:
                    copy.add(rows, self.next_row)
                self.next_row += 1
        return copy.finish(rows.timed)
