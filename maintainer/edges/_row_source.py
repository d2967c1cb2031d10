"""The kind of source that is a table: each row gives edges until it is replaced or too old."""

import cython
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._row_index import RowIndex
from cython.cimports.maintainer.edges._row_source import RowChange
from cython.cimports.maintainer.edges._rows import Rows, first_edge, has_edges, next_edge
from cython.cimports.maintainer.edges._source import (
    EDGE_ROW,
    EXPIRE,
    INSERT,
    NEVER,
    NEW_ROW,
    NO_ORIGIN,
    REMOVE,
    Citation,
)
from cython.cimports.maintainer.edges._tally import Tally
from cython.cimports.maintainer.ids._id_columns import no_id
from cython.cimports.maintainer.ids._sorting import Sorter
from cython.cimports.maintainer.support._age_queue import AgeQueue
from cython.cimports.maintainer.support._edge_table import EdgeTable, edge_key
from cython.cimports.maintainer.support._int_list import IntList

if not cython.compiled:  # for type checkers; the compiler has it from the .pxd
    from maintainer.edges._source import BaseSource


class RowSource(BaseSource):
    """A source whose events replace or delete whole rows. See `BaseSource` for its interface.

    Each edge that such an event adds or removes is reported as an event of its own, and a row's
    removals come before its inserts.

    A timed source queues its rows in `ages`. As in `EdgeSource`, a stale item is corrected when it
    comes to the front. A row has one *hold*, or claim, on each of its edges; see `LiveEdges`.
    With a `min_count`, the rows are counted in a `Tally` instead, which has the hold.
    """

    def __init__(
        self, live: LiveEdges, number: cython.int, timed: cython.bint, min_count: cython.int
    ) -> None:
        self.live, self.number, self.timed = live, number, timed
        self.has_rows, self.has_index = True, False
        self.has_tally = min_count > 1
        if self.has_tally:
            self.tally, self.repeats = Tally(live, min_count), EdgeTable(width=1)
        self.rows = Rows()
        self.ages = AgeQueue()
        self.due = Sorter()
        self.scratch, self.old_ends = IntList(), IntList()
        self.overwritten = 0

    def reserve(self, rows: cython.Py_ssize_t, edges: cython.Py_ssize_t) -> cython.int:
        """Make room for this many more rows, and for this many edges beyond each row's first."""
        self.rows.reserve(rows, edges)
        if self.timed:
            if self.ages.size() > 2 * self.rows.keys.count + 1024:  # it is mostly stale
                self.ages.clear()
                for row in range(1, self.rows.keys.end):
                    if has_edges(self.rows, row):
                        self.ages.stragglers.push(self.rows.seen[row], row)
            self.ages.reserve(rows)
        return 0

    def set_row(self, change: RowChange, is_late: cython.bint) -> cython.int:
        """Replace a row's edges, time and origin.

        A late value is too old to give edges, but it still ends the value before it. An EDGE_ROW
        acts as a repeated insert instead: a late one does nothing, and an older one leaves the row
        its later time.
        """
        row = change.row
        is_new: cython.bint = not has_edges(self.rows, row)
        cited = Citation(change.time, change.origin, NO_ORIGIN, source=0)
        if change.op == EDGE_ROW and change.count and not is_new:
            if is_late:
                return 0
            if self.timed and self.rows.seen[row] > change.time:
                cited = self.rows.citation(row)
        change.count = 0 if is_late else _without_loops(change.ends, change.count)
        if self.has_tally:
            change.count = self._without_repeats(change.ends, change.count)

        self._unindex(row)
        if change.count:
            self.stamp(row, cited.time, cited.origin, is_new)
        if self.rows.has_exactly(row, change.ends, change.count):
            return self._index(row)
        return self._replace_edges(change, is_new)

    def stamp(
        self, row: cython.int, time: cython.longlong, origin: cython.longlong, is_new: cython.bint
    ) -> cython.int:
        """Set a row's time and origin, and queue the row if it is new or has become older.

        A later time needs no new item. It is noticed when the row's old item reaches the front.
        """
        if self.timed and (is_new or time < self.rows.seen[row]):
            self.ages.push(time, row)
        return self.rows.stamp(row, time, origin)

    def build_index(self) -> cython.int:
        self.index, self.has_index = RowIndex(self.rows), True
        return 0

    # The methods of BaseSource

    def fetch(self, u: cython.int, v: cython.int) -> None:
        if self.has_tally:
            self.tally.edges.places.fetch(edge_key(u, v))

    def reserve_vertices(self) -> cython.int:
        return self.tally.reserve() if self.has_tally else 0

    def reshape(self, is_alone: cython.bint, evidence: cython.bint) -> cython.int:
        had_evidence = self.rows.has_origins
        self.rows.keep(self.timed or evidence, evidence)
        if evidence and not had_evidence:
            self.build_index()
        elif had_evidence and not evidence:
            self.index, self.has_index = None, False
        return 0

    def oldest(self, cutoff: cython.longlong) -> cython.longlong:
        # In the queue, an item is a row, and its rank is the time that it was queued with.
        while (first := self.ages.oldest()) and first.rank <= cutoff:
            row: cython.int = first.item
            queued_at = first.rank
            if has_edges(self.rows, row) and self.rows.seen[row] == queued_at:
                return queued_at
            self.ages.pop()
            if has_edges(self.rows, row) and self.rows.seen[row] > queued_at:
                self.ages.stragglers.push(self.rows.seen[row], row)
        return first.rank if first else NEVER

    def expire(self, seen: cython.longlong) -> cython.int:
        self.due.size = 0
        while self.oldest(seen) <= seen:
            self._add_to_due(self.ages.oldest().item)
            self.ages.pop()
        return self._drop_due(EXPIRE, seen)

    def withdraw(self, time: cython.longlong) -> cython.int:
        self.due.size = 0
        for row in range(1, self.rows.keys.end):
            if has_edges(self.rows, row):
                self._add_to_due(row)
        return self._drop_due(REMOVE, time)

    def forget_edges(
        self, vertex: cython.int, neighbours: cython.p_int, count: cython.Py_ssize_t
    ) -> cython.int:
        if self.has_tally:
            self.tally.list_partners(vertex)
            neighbours, count = self.tally.partners.items, self.tally.partners.size
        if count and not self.has_index:
            with cython.gil:
                self.build_index()
        for i in range(count):
            while row := self.index.take_out(vertex, neighbours[i]):
                self.rows.discard(row)
            if self.has_tally:
                self.tally.erase(vertex, neighbours[i])
        return 0

    def cite(self, u: cython.int, v: cython.int, found: cython.pointer[Citation]) -> cython.bint:
        if self.has_tally and not self.tally.gives(u, v):
            return False
        if row := self.index.latest_row(u, v):
            found[0] = self.rows.citation(row)
            found.source = self.number
        return row != 0

    def begin_copy(self) -> cython.int:
        return self.rows.begin_copy()

    def end_copy(self) -> None:
        self.rows.end_copy()

    # One row

    def _replace_edges(self, change: RowChange, is_new: cython.bint) -> cython.int:
        """Give a row its new edges, and update the live edges to match.

        Edges that are already live get their new hold first, so one that stays in the row never
        leaves the graph. Then the old edges are released, and last the new ones are added.
        """
        self.scratch.size = 0
        for i in range(change.count):
            u, v = change.ends[2 * i], change.ends[2 * i + 1]
            if not is_new and self.live.has(u, v):
                self._hold(u, v)
            else:
                self.scratch.append(i)
        self._refill(change.row, change.ends, change.count)
        self._release_old_edges(REMOVE, change.time)
        if change.op == NEW_ROW and not is_new:
            self.overwritten += 1
        for j in range(self.scratch.size):
            ends = change.ends + 2 * self.scratch.items[j]
            if self._hold(ends[0], ends[1]):
                self.live.report(self.number, INSERT, ends[0], ends[1], change.time)
        return 0

    def _hold(self, u: cython.int, v: cython.int) -> cython.int:
        """Note that one more row has an edge, and return whether that made it live."""
        if not self.has_tally:
            return self.live.hold(u, v)
        pair = self.tally.add(u, v)
        return self.tally.set_count(pair, u, v, pair.count + 1)

    def _release(self, u: cython.int, v: cython.int) -> cython.int:
        """Note that one row fewer has an edge, and return whether it stopped being live."""
        if not self.has_tally:
            return self.live.release(u, v)
        pair = self.tally.find(u, v)
        return self.tally.set_count(pair, u, v, pair.count - 1)

    def _without_repeats(self, ends: cython.p_int, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Move the repeats among a row's edges to the end, and return the number of the others."""
        if count < 2:
            return count
        kept: cython.Py_ssize_t = 0
        for i in range(count):
            self.repeats.add(edge_key(ends[2 * i], ends[2 * i + 1]))
            if self.repeats.count > kept:
                _swap(ends, kept, i)
                kept += 1
        for i in range(kept):
            self.repeats.erase(self.repeats.find(edge_key(ends[2 * i], ends[2 * i + 1])))
        return kept

    def _unindex(self, row: cython.int) -> cython.int:
        """Take a row out of any index before it changes, and keep its old record for evidence."""
        if self.has_index:
            self.index.remove_row(row)
            self.live.evidence.leaving = self.rows.citation(row)
            self.live.evidence.leaving.source = self.number
        return 0

    def _index(self, row: cython.int) -> cython.int:
        """Put a row back in the index, if there is one."""
        return self.index.add_row(row) if self.has_index else 0

    def _refill(self, row: cython.int, ends: cython.p_int, count: cython.Py_ssize_t) -> cython.int:
        """Store new edges in a row that is out of the index, and index it again.

        Its old edges are left in `old_ends`, for `_release_old_edges`.
        """
        self.old_ends.size = 0
        edge = first_edge(self.rows, row)
        while edge:
            self.old_ends.append(edge.u)
            self.old_ends.append(edge.v)
            edge = next_edge(self.rows, edge)
        self.rows.fill(row, ends, count)
        return self._index(row)

    def _release_old_edges(self, op: cython.int, time: cython.longlong) -> cython.int:
        """Release the edges in `old_ends`. Report each that stops being live as an `op`."""
        for i in range(0, self.old_ends.size, 2):
            u, v = self.old_ends.items[i], self.old_ends.items[i + 1]
            if self._release(u, v):
                self.live.report(self.number, op, u, v, time)
        return 0

    def _add_to_due(self, row: cython.int) -> cython.int:
        """Add a row to `due`. Rows that go at the same time do so in the order of their keys."""
        key = self.rows.keys.name_of(row)
        return self.due.add(rank=0, first=key, second=no_id(), item=row, other=0)

    def _drop_due(self, op: cython.int, time: cython.longlong) -> cython.int:
        """Delete the rows in `due`, in order, and release their edges."""
        self.due.sort()
        for i in range(self.due.size):
            row = self.due.entries[i].item
            self._unindex(row)
            self._refill(row, ends=cython.NULL, count=0)
            self._release_old_edges(op, time)
            self.rows.discard(row)
        return 0


def _without_loops(ends: cython.p_int, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Move the self-loops among `count` edges to the end, and return the number of the others."""
    kept: cython.Py_ssize_t = 0
    for i in range(count):
        if ends[2 * i] != ends[2 * i + 1]:
            _swap(ends, kept, i)
            kept += 1
    return kept


def _swap(ends: cython.p_int, one: cython.Py_ssize_t, other: cython.Py_ssize_t) -> None:
    """Exchange two edges."""
    ends[2 * one], ends[2 * other] = ends[2 * other], ends[2 * one]
    ends[2 * one + 1], ends[2 * other + 1] = ends[2 * other + 1], ends[2 * one + 1]
