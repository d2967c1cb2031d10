"""A table's live rows: for each key, the edges that it gives and the time that it was seen."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer._age_queue import AgeQueue
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._id_columns import IdWriter
from cython.cimports.maintainer._ledger import Ledger, edge_key
from cython.cimports.maintainer._rows import Link
from cython.cimports.maintainer._sorting import Lineup
from cython.cimports.maintainer._vertex_ids import VertexIds

from maintainer.pieces import RowsPiece


class Rows:
    """A row with no edge is not kept. `shared` counts an edge's rows beyond the first."""

    def __cinit__(self, timed: cython.bint) -> None:
        self.timed = timed
        self.keys = VertexIds()
        self.shared = Ledger(True, False)
        self.ages = AgeQueue()
        self._firsts = Buffer(cython.sizeof(Link), True)
        self._pool = Buffer(cython.sizeof(Link), True)
        self._seen = Buffer(cython.sizeof(cython.longlong), True)
        self._copied = Buffer(1)
        self._discarded = Buffer(cython.sizeof(cython.int))
        self.discarded_count = 0
        self.capacity = self.first_free = self.copy_end = 0
        self.pool_end = 1
        self.reserve(0, 0)

    def reserve(self, rows: cython.Py_ssize_t, edges: cython.Py_ssize_t) -> cython.int:
        self.keys.reserve(rows)
        if self.keys.capacity > self.capacity:
            keep, capacity = min(self.keys.end, self.capacity), self.keys.capacity
            self.firsts = cython.cast(cython.pointer[Link], self._firsts.reserve(capacity, keep))
            if self.timed:
                self.seen = cython.cast(cython.p_longlong, self._seen.reserve(capacity, keep))
            self.capacity = capacity
        if (self.pool_end + edges) >> 31:
            with cython.gil:
                raise MemoryError("rows hold at most two billion edges beyond their first")
        pool = self._pool.reserve(self.pool_end + edges, min(self.pool_end, self._pool.capacity))
        self.pool = cython.cast(cython.pointer[Link], pool)
        if self.timed:
            if self.ages.size() > 2 * self.keys.count + 1024:  # it is mostly stale
                self.ages.clear()
                for row in range(1, self.keys.end):
                    if self.firsts[row].u:
                        self.ages.stragglers.push(self.seen[row], row)
            self.ages.reserve(rows)
        return 0

    def fill(self, row: cython.int, ends: cython.p_int, count: cython.Py_ssize_t) -> None:
        """Give a row these edges in place of its own."""
        while spare := self.firsts[row].next:
            self.firsts[row].next = self.pool[spare].next
            self.pool[spare].next, self.first_free = self.first_free, spare
        link: cython.pointer[Link] = self.firsts + row
        link.u = 0
        for i in range(count):
            if i:
                link.next = self.first_free or self.pool_end
                self.first_free = self.pool[self.first_free].next
                self.pool_end = max(self.pool_end, link.next + 1)
                link = self.pool + link.next
            link[0] = Link(ends[2 * i], ends[2 * i + 1], 0)

    def discard(self, row: cython.int) -> cython.int:
        """A row with no edges is forgotten later, so that keys that were looked up stay true."""
        if not self.firsts[row].u:
            done = self.discarded_count
            cython.cast(cython.p_int, self._discarded.reserve(done + 1, done))[done] = row
            self.discarded_count += 1
        return 0

    def forget_discarded(self) -> None:
        for i in range(self.discarded_count):
            row = cython.cast(cython.p_int, self._discarded.data)[i]
            if not self.firsts[row].u:
                self.keys.forget(row)
        self.discarded_count = 0

    def following(self, link: cython.pointer[Link]) -> cython.pointer[Link]:
        return self.pool + link.next if link.next else cython.NULL

    def holds(self, row: cython.int, ends: cython.p_int, count: cython.Py_ssize_t) -> cython.bint:
        """Whether the row has just these edges, in this order."""
        link: cython.pointer[Link] = self.firsts + row if self.firsts[row].u else cython.NULL
        for i in range(count):
            if not link or link.u != ends[2 * i] or link.v != ends[2 * i + 1]:
                return False
            link = self.following(link)
        return not link

    def stamp(self, row: cython.int, time: cython.longlong, is_new: cython.bint) -> None:
        """A later time is only noticed when the row's old place in the queue comes up."""
        if self.timed:
            if is_new or time < self.seen[row]:
                self.ages.push(time, row)
            self.seen[row] = time

    def share(self, u: cython.int, v: cython.int) -> cython.int:
        self.shared.reserve(edge_key(u, v))
        self.shared.record(edge_key(u, v), 0, 1)
        return 0

    def unshare(self, u: cython.int, v: cython.int) -> cython.bint:
        """Take one row off an edge, and say whether others still give it."""
        entry = self.shared.find(edge_key(u, v))
        if not entry.edge:
            return False
        entry.count -= 1
        if not entry.count:
            self.shared.erase(entry.edge)
        return True

    def line_up(self, lineup: Lineup, row: cython.int) -> cython.int:
        return lineup.add(self.keys.name_of(row), self.keys.name_of(row), row)

    def line_up_oldest(self, lineup: Lineup, cutoff: cython.longlong) -> cython.int:
        """The rows that share the earliest time, if that is at or before `cutoff`."""
        lineup.size = 0
        while (first := self.ages.oldest()) and first.rank <= cutoff:
            row: cython.int = first.item
            time = first.rank
            if self.firsts[row].u and self.seen[row] == time:
                self.line_up(lineup, row)
                cutoff = time
            self.ages.pop()
            if self.firsts[row].u and self.seen[row] > time:
                self.ages.stragglers.push(self.seen[row], row)
        lineup.sort()
        return lineup.size > 0

    def drop_vertex(self, vertex: cython.int) -> cython.int:
        """Strike its edges from every row. Nothing leads from a vertex to rows, so all are read."""
        for row in range(1, self.keys.end):
            link: cython.pointer[Link] = self.firsts + row
            last: cython.pointer[Link] = cython.NULL
            while link and link.u:
                if link.u != vertex and link.v != vertex:
                    last, link = link, self.following(link)
                    continue
                self.preserve(row)
                self.unshare(link.u, link.v)
                spare: cython.int = link.next
                if spare:
                    link[0] = self.pool[spare]
                elif last:
                    spare, last.next, link = last.next, 0, cython.NULL
                else:
                    link.u = 0
                    self.discard(row)
                if spare:
                    self.pool[spare].next, self.first_free = self.first_free, spare
        return 0

    # While a copy is being made, a row is copied before its first change.

    def begin_copy(self) -> cython.int:
        self.before = RowCopy()
        self.copied = cython.cast(cython.p_uchar, self._copied.reserve(self.keys.end, 0))
        self.copy_end = self.keys.end
        return 0

    def preserve(self, row: cython.int) -> cython.int:
        if row < self.copy_end and not self.copied[row]:
            self.before.add(self, row)
        return 0

    def end_copy(self) -> None:
        self.copy_end = 0
        self.before = None  # type: ignore[assignment]
        self._copied.release()


class RowCopy:
    def __init__(self) -> None:
        self.keys = IdWriter(0)
        self.sizes = Buffer(cython.sizeof(cython.int))
        self.ends = Buffer(2 * cython.sizeof(cython.int))
        self.seen = Buffer(cython.sizeof(cython.longlong))
        self.edge_count = 0

    def add(self, rows: Rows, row: cython.int) -> cython.int:
        rows.copied[row] = True
        if not rows.firsts[row].u:
            return 0
        link: cython.pointer[Link] = rows.firsts + row
        done, start = self.keys.count, self.edge_count
        while link:
            at = self.edge_count
            pair = cython.cast(cython.p_int, self.ends.reserve(at + 1, at)) + 2 * at
            pair[0], pair[1] = link.u, link.v
            self.edge_count += 1
            link = rows.following(link)
        cython.cast(cython.p_int, self.sizes.reserve(done + 1, done))[done] = (
            self.edge_count - start
        )
        if rows.timed:
            cython.cast(cython.p_longlong, self.seen.reserve(done + 1, done))[done] = rows.seen[row]
        return self.keys.append(rows.keys.name_of(row))

    def finish(self, timed: cython.bint) -> Any:
        count = self.keys.count
        ends = self.ends.as_array(np.int64, self.edge_count).view(np.int32).reshape(-1, 2)
        seen = self.seen.as_array(np.int64, count) if timed else None
        return RowsPiece(self.keys.finish(), self.sizes.as_array(np.int32, count), ends, seen)
