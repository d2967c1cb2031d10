"""An index from each edge to the rows that give it."""

import cython
from cython.cimports.maintainer.edges._row_index import Place, PoolPlace
from cython.cimports.maintainer.edges._rows import RowEdge, Rows, has_edges
from cython.cimports.maintainer.edges._source import is_later
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._edge_table import edge_key
from cython.cimports.maintainer.support._packed_table import PackedTable, Words


class RowIndex:
    """The rows that give each edge, and which of them has the latest record.

    A `RowSource` builds one only when it needs it: for evidence, or to remove a vertex. A row's
    edges, time and origin must not change while it is in the index.

    A *mention* is one edge of one row. Mentions are numbered by where `Rows` keeps them: a row's
    first edge by the row's number, and a further one by minus its place in the pool. 0 is none.

    Each edge's mentions are in a pairing heap (Fredman, Sedgewick, Sleator and Tarjan), with the
    latest on top. So any of them goes in logarithmic time, however many rows give the edge.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.tops = PackedTable()
        self._of_rows = Buffer(cython.sizeof(Place), huge=True)
        self._of_pool = Buffer(cython.sizeof(PoolPlace), huge=True)
        with cython.nogil:
            for row in range(1, rows.keys.end):
                self.add_row(row)

    def add_row(self, row: cython.int) -> cython.int:
        self._of_rows.reserve(row + 1, self._of_rows.capacity)
        self._of_pool.reserve(self.rows.pool_end, self._of_pool.capacity)
        mention: cython.int = self._first_mention(row)
        while mention:
            self._add(mention)
            if following := -self._edge(mention).next:
                pooled = self._in_pool(following)
                pooled.row, pooled.before = row, mention
            mention = following
        return 0

    def remove_row(self, row: cython.int) -> cython.int:
        mention: cython.int = self._first_mention(row)
        while mention:
            self._remove(mention)
            mention = -self._edge(mention).next
        return 0

    def latest_row(self, u: cython.int, v: cython.int) -> cython.int:
        """Return the row with the latest record of those that give an edge, or 0 if none does."""
        return self._row(self._top(edge_key(u, v)))

    def take_out(self, u: cython.int, v: cython.int) -> cython.int:
        """Take an edge out of one row that gives it, and return that row, or 0 if none does.

        The row's other edges keep their order. This takes no longer in a large row.
        """
        mention = self._top(edge_key(u, v))
        if not mention:
            return 0
        row, following = self._row(mention), -self._edge(mention).next
        self._remove(mention)
        if mention > 0 and not following:
            self.rows.fill(row, cython.NULL, 0)
            return row
        before = self._in_pool(mention).before if mention < 0 else mention
        if mention > 0:  # the second edge moves up, and then its old place goes
            self._remove(following)
        self.rows.drop_next(row, self._edge(before), moves_up=mention > 0)
        if following := -self._edge(before).next:
            self._in_pool(following).before = before
        if mention > 0:
            self._add(mention)
        return row

    def _add(self, mention: cython.int) -> cython.int:
        edge = edge_key(self._edge(mention).u, self._edge(mention).v)
        self._place(mention)[0] = Place(child=0, next=0, previous=0)
        top = self._top(edge)
        return 0 if self._merged(top, mention) == top else self._set_top(edge, mention)

    def _remove(self, mention: cython.int) -> cython.int:
        """Take a mention out of its heap. Those below it are merged, and take its place."""
        heir, old = self._merged_children(mention), self._place(mention)[0]
        if not old.previous:
            edge = edge_key(self._edge(mention).u, self._edge(mention).v)
            if heir:
                return self._set_top(edge, heir)
            self.tops.erase(edge)
            return 0
        if heir:
            self._place(heir).previous, self._place(heir).next = old.previous, old.next
        self._place(old.next).previous = heir or old.previous
        if self._place(old.previous).child == mention:
            self._place(old.previous).child = heir or old.next
        else:
            self._place(old.previous).next = heir or old.next
        return 0

    def _merged_children(self, mention: cython.int) -> cython.int:
        """Merge the heaps below a mention: first in pairs, and then those from last to first."""
        one = self._place(mention).child
        pairs: cython.int = 0  # a list of the merged pairs, linked by `next`, the last first
        while one:
            other = self._place(one).next
            rest = self._place(other).next if other else 0
            pair = self._merged(one, other)
            self._place(pair).next, pairs = pairs, pair
            one = rest
        top: cython.int = 0
        while pairs:
            rest = self._place(pairs).next
            top, pairs = self._merged(top, pairs), rest
        return top

    def _merged(self, one: cython.int, other: cython.int) -> cython.int:
        """Put the earlier of two heaps below the later, and return the top. Either may be 0."""
        if not one or (
            other
            and is_later(self.rows.citation(self._row(other)), self.rows.citation(self._row(one)))
        ):
            one, other = other, one
        top = self._place(one)
        if other:
            self._place(other).previous, self._place(other).next = one, top.child
            self._place(top.child).previous = other
            top.child = other
        top.previous = top.next = 0
        return one

    def _set_top(self, edge: cython.longlong, mention: cython.int) -> cython.int:
        """Store the top of an edge's heap. The sign is kept apart, so it packs in few bits."""
        return self.tops.put(edge, Words(abs(mention), mention < 0))

    def _top(self, edge: cython.longlong) -> cython.int:
        """Return the top of an edge's heap, or 0 if no row gives the edge."""
        found = self.tops.get(edge, otherwise=Words(0, 0))
        return -found.first if found.second else found.first

    def _first_mention(self, row: cython.int) -> cython.int:
        """Return the mention of a row's first edge, or 0 if the row has no edges."""
        return row if has_edges(self.rows, row) else 0

    def _edge(self, mention: cython.int) -> cython.pointer[RowEdge]:
        return self.rows.firsts + mention if mention > 0 else self.rows.pool - mention

    def _place(self, mention: cython.int) -> cython.pointer[Place]:
        """Return a mention's links. Those of mention 0 may be written, and are never read."""
        if mention < 0:
            return cython.address(self._in_pool(mention).place)
        return cython.cast(cython.pointer[Place], self._of_rows.data) + mention

    def _in_pool(self, mention: cython.int) -> cython.pointer[PoolPlace]:
        return cython.cast(cython.pointer[PoolPlace], self._of_pool.data) - mention

    def _row(self, mention: cython.int) -> cython.int:
        return self._in_pool(mention).row if mention < 0 else mention
