"""From an edge to the rows that give it. It is only built for evidence, or to remove a vertex."""

import cython
from cython.cimports.maintainer.edges._row_index import Mention
from cython.cimports.maintainer.edges._rows import Rows, first_edge, next_edge
from cython.cimports.maintainer.edges._source import is_later
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._edge_table import EdgeTable, edge_key


class RowIndex:
    """A row's time and origin must not change while it is in the index."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.firsts = EdgeTable(2)
        self._mentions = Buffer(cython.sizeof(Mention), True)
        self._of_rows = Buffer(cython.sizeof(cython.int), True)
        self.mention_end, self.first_free = 1, 0
        with cython.nogil:
            for row in range(1, rows.keys.end):
                edge = first_edge(rows, row)
                while edge:
                    self.add(row, edge.u, edge.v)
                    edge = next_edge(rows, edge)

    def add(self, row: cython.int, u: cython.int, v: cython.int) -> cython.int:
        of_rows = cython.cast(cython.p_int, self._of_rows.reserve(row + 1, self._of_rows.capacity))
        keep = min(self.mention_end, self._mentions.capacity)
        mentions = self._mentions.reserve(self.mention_end + 1, keep)
        self.mentions = cython.cast(cython.pointer[Mention], mentions)
        entry = self.firsts.add(edge_key(u, v))

        new = self.first_free or self.mention_end
        self.first_free = self.mentions[self.first_free].next
        self.mention_end = max(self.mention_end, new + 1)
        self.mentions[new] = Mention(entry[0], row, 0, 0, of_rows[row], False)
        of_rows[row] = new
        first: cython.int = entry[1]
        if not first or (self.mentions[first].is_latest and self._is_later(new, first)):
            self._put_first(entry, new)
        else:
            second = self.mentions[first].next
            self.mentions[new].previous, self.mentions[new].next = first, second
            self.mentions[first].next = self.mentions[second].previous = new
        return 0

    def remove_row(self, row: cython.int) -> None:
        of_rows = cython.cast(cython.p_int, self._of_rows.data)
        while row < self._of_rows.capacity and (mention := of_rows[row]):
            entry = self.firsts.find(self.mentions[mention].edge)
            self._unlink(entry, mention)
            if not entry[1]:
                self.firsts.erase(entry)
            of_rows[row] = self.mentions[mention].next_of_row
            self.mentions[mention].next, self.first_free = self.first_free, mention

    def first(self, u: cython.int, v: cython.int) -> cython.int:
        """The first of an edge's mentions, or 0."""
        entry = self.firsts.find(edge_key(u, v))
        return entry[1] if entry[0] else 0

    def latest_row(self, u: cython.int, v: cython.int) -> cython.int:
        """0 if there is none. An edge's rows are only searched after its latest has gone."""
        latest = self.first(u, v)
        if latest and not self.mentions[latest].is_latest:
            at = latest
            while at := self.mentions[at].next:
                if self._is_later(at, latest):
                    latest = at
            entry = self.firsts.find(edge_key(u, v))
            self._unlink(entry, latest)
            self._put_first(entry, latest)
        return self.mentions[latest].row if latest else 0

    def _is_later(self, one: cython.int, other: cython.int) -> cython.bint:
        return is_later(
            self.rows.citation(self.mentions[one].row), self.rows.citation(self.mentions[other].row)
        )

    def _unlink(self, entry: cython.p_longlong, mention: cython.int) -> None:
        previous, following = self.mentions[mention].previous, self.mentions[mention].next
        self.mentions[following].previous = previous
        if previous:
            self.mentions[previous].next = following
        else:
            entry[1] = following
            self.mentions[following].is_latest = False

    def _put_first(self, entry: cython.p_longlong, mention: cython.int) -> None:
        found = self.mentions + mention
        found.previous, found.next, found.is_latest = 0, entry[1], True
        self.mentions[found.next].previous = mention
        entry[1] = mention
