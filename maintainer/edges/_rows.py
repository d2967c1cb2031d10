"""The storage of a table's rows: each key's edges and, if they are needed, its time and origin."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer.edges._rows import RowEdge, first_edge, has_edges, next_edge
from cython.cimports.maintainer.edges._source import NO_ORIGIN, Citation
from cython.cimports.maintainer.ids._id_columns import IdWriter
from cython.cimports.maintainer.ids._vertex_ids import VertexIds
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._int_list import IntList

from maintainer.values.columns import Ids


class Rows:
    """The rows of one `RowSource`, which owns them. Nothing here touches the live edges.

    A row is known by the number that `keys` gives its key. Its edges are a linked list, whose first
    item is in `firsts` and whose others are in `pool`. A row with no edge is not kept.
    """

    def __cinit__(self) -> None:
        self.keys = VertexIds()
        self.has_times = self.has_origins = False
        self._firsts = Buffer(cython.sizeof(RowEdge), huge=True)
        self._pool = Buffer(cython.sizeof(RowEdge), huge=True)
        self._seen = Buffer(cython.sizeof(cython.longlong), huge=True)
        self._origins = Buffer(cython.sizeof(cython.longlong), huge=True)
        self._copied = Buffer(item_size=1)
        self.emptied = IntList()
        self.capacity = self.first_free = self.copy_end = 0
        self.pool_end = 1
        self.reserve(rows=0, edges=0)

    def reserve(self, rows: cython.Py_ssize_t, edges: cython.Py_ssize_t) -> cython.int:
        """Make room for this many more rows, and for this many more edges in the pool."""
        self.keys.reserve(rows)
        keep, capacity = min(self.keys.end, self.capacity), self.keys.capacity
        self.firsts = cython.cast(cython.pointer[RowEdge], self._firsts.reserve(capacity, keep))
        if self.has_times:
            seen = self._seen.reserve(capacity, min(keep, self._seen.capacity))
            self.seen = cython.cast(cython.p_longlong, seen)
        if self.has_origins:
            origins = self._origins.reserve(capacity, min(keep, self._origins.capacity))
            self.origins = cython.cast(cython.p_longlong, origins)
        self.capacity = capacity
        if (self.pool_end + edges) >> 31:
            with cython.gil:
                raise MemoryError("rows hold at most two billion edges beyond their first")
        pool = self._pool.reserve(self.pool_end + edges, min(self.pool_end, self._pool.capacity))
        self.pool = cython.cast(cython.pointer[RowEdge], pool)
        return 0

    def keep(self, times: cython.bint, origins: cython.bint) -> cython.int:
        """Choose whether rows store their times and their origins, and free what is not needed."""
        self.has_times, self.has_origins = times, origins
        if not times:
            self._seen.release()
        if not origins:
            self._origins.release()
        return self.reserve(rows=0, edges=0)

    def fill(self, row: cython.int, ends: cython.p_int, count: cython.Py_ssize_t) -> cython.int:
        """Replace a row's edges with these `count` edges, whose room must have been reserved."""
        self._preserve(row)
        while spare := self.firsts[row].next:
            self.firsts[row].next = self.pool[spare].next
            self.pool[spare].next, self.first_free = self.first_free, spare
        edge: cython.pointer[RowEdge] = self.firsts + row
        edge.u = 0  # which marks a row without edges
        for i in range(count):
            if i:
                edge.next = self.first_free or self.pool_end
                self.first_free = self.pool[self.first_free].next
                self.pool_end = max(self.pool_end, edge.next + 1)
                edge = self.pool + edge.next
            edge[0] = RowEdge(ends[2 * i], ends[2 * i + 1], next=0)
        return 0

    def drop_next(
        self, row: cython.int, edge: cython.pointer[RowEdge], moves_up: cython.bint
    ) -> cython.int:
        """Free the place after one of a row's edges. With `moves_up`, its edge moves here."""
        self._preserve(row)
        spare = edge.next
        if moves_up:
            edge[0] = self.pool[spare]
        edge.next = self.pool[spare].next
        self.pool[spare].next, self.first_free = self.first_free, spare
        return 0

    def stamp(self, row: cython.int, time: cython.longlong, origin: cython.longlong) -> cython.int:
        """Set a row's time and origin, if those are stored."""
        self._preserve(row)
        if self.has_times:
            self.seen[row] = time
        if self.has_origins:
            self.origins[row] = origin + 1  # so that zeroed memory reads as NO_ORIGIN
        return 0

    def citation(self, row: cython.int) -> Citation:
        """Return a row's time and origin. The caller fills in the source."""
        time = self.seen[row] if self.has_times else 0
        origin = self.origins[row] - 1 if self.has_origins else NO_ORIGIN
        return Citation(time, origin, earlier=NO_ORIGIN, source=0)

    def has_exactly(
        self, row: cython.int, ends: cython.p_int, count: cython.Py_ssize_t
    ) -> cython.bint:
        """Return whether a row has these edges, in this order, and no others."""
        edge = first_edge(self, row)
        for i in range(count):
            if not edge or edge.u != ends[2 * i] or edge.v != ends[2 * i + 1]:
                return False
            edge = next_edge(self, edge)
        return not edge

    def discard(self, row: cython.int) -> cython.int:
        """Mark a row to be forgotten, if it has no edges.

        That waits for `forget_discarded`, so that the row numbers a batch has looked up stay valid.
        """
        return 0 if has_edges(self, row) else self.emptied.append(row)

    def forget_discarded(self) -> None:
        """Forget the keys of the discarded rows that are still empty."""
        for i in range(self.emptied.size):
            if not has_edges(self, self.emptied.items[i]):
                self.keys.forget(self.emptied.items[i])
        self.emptied.size = 0

    # A snapshot copies the rows piece by piece while updates go on. During that copy, a row is
    # saved in `before` ahead of its first change.

    def begin_copy(self) -> cython.int:
        self.before = RowCopy()
        self.copied = cython.cast(cython.p_uchar, self._copied.reserve(self.keys.end, keep=0))
        self.copy_end = self.keys.end
        return 0

    def _preserve(self, row: cython.int) -> cython.int:
        """Save a row in `before` if a copy needs it and has not yet read it."""
        if row < self.copy_end and not self.copied[row]:
            self.before.add(self, row)
        return 0

    def end_copy(self) -> None:
        self.copy_end = 0
        self.before = None  # type: ignore[assignment]
        self._copied.release()


class RowCopy:
    """Some rows that have been copied for a snapshot, as the growing columns of one `RowsPiece`."""

    def __init__(self) -> None:
        self.keys = IdWriter()
        self.sizes, self.ends = IntList(), IntList()
        self.seen = Buffer(cython.sizeof(cython.longlong))
        self.origins = Buffer(cython.sizeof(cython.longlong))

    def add(self, rows: Rows, row: cython.int) -> cython.int:
        """Append a row as it is now, unless it is empty, and mark it as copied."""
        rows.copied[row] = True
        edge, done, start = first_edge(rows, row), self.keys.count, self.ends.size
        if not edge:
            return 0
        while edge:
            self.ends.append(edge.u)
            self.ends.append(edge.v)
            edge = next_edge(rows, edge)
        self.sizes.append((self.ends.size - start) // 2)
        cited = rows.citation(row)
        cython.cast(cython.p_longlong, self.seen.reserve(done + 1, done))[done] = cited.time
        cython.cast(cython.p_longlong, self.origins.reserve(done + 1, done))[done] = cited.origin
        return self.keys.append(rows.keys.name_of(row))

    def finish(self, rows: Rows) -> tuple[Any, ...]:
        """Return the keys, sizes, ends, times and origins: the first arguments of a `RowsPiece`."""
        count = self.keys.count
        return (
            Ids(*self.keys.finish()),
            self.sizes._items.as_array(np.int32, count),
            self.ends._items.as_array(np.int32, self.ends.size).reshape(-1, 2),
            self.seen.as_array(np.int64, count) if rows.has_times else None,
            self.origins.as_array(np.int64, count) if rows.has_origins else None,
        )
