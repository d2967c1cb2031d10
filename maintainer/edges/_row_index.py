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

    A *mention* is one edge of one row. Each edge has a doubly linked list of its mentions. They are
    numbered by where `Rows` keeps them: a row's first edge by the row's number, and a further one
    by minus its place in the pool. Mention 0 ends a list.

    `heads` has the head of each edge's list. A head has no mention before it, so its `previous`
    field is used to remember the list's latest mention instead; see `_latest`.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.heads = PackedTable()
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
            if mention < 0:
                self._in_pool(mention).row = row
            self._add(mention)
            mention = -self._edge(mention).next
        return 0

    def remove_row(self, row: cython.int) -> cython.int:
        mention: cython.int = self._first_mention(row)
        while mention:
            self._remove(mention)
            mention = -self._edge(mention).next
        return 0

    def any_row(self, u: cython.int, v: cython.int) -> cython.int:
        """Return any row that gives an edge, or 0 if none does."""
        return self._row(self._head(edge_key(u, v)))

    def latest_row(self, u: cython.int, v: cython.int) -> cython.int:
        """Return the row with the latest record of those that give an edge, or 0 if none does.

        The answer is remembered, so an edge's rows are only searched after its latest has gone.
        """
        head = self._head(edge_key(u, v))
        if not head:
            return 0
        if not self._latest(head):
            latest = at = head
            while at := self._place(at).next:
                if self._is_later(at, latest):
                    latest = at
            self._set_latest(head, latest)
        return self._row(self._latest(head))

    def _add(self, mention: cython.int) -> cython.int:
        """Put a mention in its edge's list: as the head of a new list, or else second."""
        edge = edge_key(self._edge(mention).u, self._edge(mention).v)
        head = self._head(edge)
        if not head:
            self._place(mention)[0] = Place(previous=mention, next=0)  # it is its own latest
            return self._set_head(edge, mention)
        latest, second = self._latest(head), self._place(head).next
        if latest and self._is_later(mention, latest):
            latest = mention
        self._set_latest(head, latest)
        self._place(head).next = mention
        self._place(mention)[0] = Place(previous=head, next=second)
        self._place(second).previous = mention
        return 0

    def _remove(self, mention: cython.int) -> cython.int:
        """Take a mention out of its edge's list. If it was the latest, that is no longer known."""
        edge = edge_key(self._edge(mention).u, self._edge(mention).v)
        head = self._head(edge)
        if self._latest(head) == mention:
            self._set_latest(head, mention=0)
        previous, following = self._place(mention).previous, self._place(mention).next
        self._place(following).previous = previous  # a new head inherits the latest mention
        if mention != head:
            self._place(previous).next = following
        elif following:
            self._set_head(edge, following)
        else:
            self.heads.erase(edge)
        return 0

    def _set_head(self, edge: cython.longlong, mention: cython.int) -> cython.int:
        """Store the head of an edge's list. The sign is kept apart, so it packs in few bits."""
        return self.heads.put(edge, Words(abs(mention), mention < 0))

    def _head(self, edge: cython.longlong) -> cython.int:
        """Return the head of an edge's list, or 0 if no row gives the edge."""
        found = self.heads.get(edge, otherwise=Words(0, 0))
        return -found.first if found.second else found.first

    def _latest(self, head: cython.int) -> cython.int:
        """Return the mention with the latest record in a head's list, or 0 if that is unknown."""
        return self._place(head).previous

    def _set_latest(self, head: cython.int, mention: cython.int) -> None:
        self._place(head).previous = mention

    def _first_mention(self, row: cython.int) -> cython.int:
        """Return the mention of a row's first edge, or 0 if the row has no edges."""
        return row if has_edges(self.rows, row) else 0

    def _is_later(self, one: cython.int, other: cython.int) -> cython.bint:
        return is_later(self.rows.citation(self._row(one)), self.rows.citation(self._row(other)))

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
