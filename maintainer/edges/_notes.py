"""Stores what one source knows of each of its edges: a time, a count and the record behind it."""

import cython
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._notes import Layout, Note
from cython.cimports.maintainer.edges._source import NO_ORIGIN
from cython.cimports.maintainer.support._edge_table import EdgeTable, edge_key
from cython.cimports.maintainer.support._int_list import IntList
from cython.cimports.maintainer.support._packed_table import PackedTable, Words


class Notes:
    """One source's notes on its edges, in the least memory that its rules allow.

    A plain set that is the only source needs no table: its edges are the live ones. With evidence,
    a timed edge's origin joins its time in the table. An untimed edge has both in `citations`,
    which is much smaller and a little slower.

    While a snapshot is being copied, this class alone keeps the old note of each edge that changes.
    """

    def __init__(self, live: LiveEdges) -> None:
        self.live = live
        self.has_table, self.layout, self.table = True, Layout(0, 0, 0), EdgeTable(1)
        self.has_citations = self.is_copying = False

    def of(self, u: cython.int, v: cython.int) -> Note:
        note = Note(0, 0, NO_ORIGIN)
        if not self.has_table:
            note.count = self.live.has(u, v)
        elif (entry := self.table.find(edge_key(u, v)))[0]:
            note = _read(entry, self.layout)
        if self.has_citations and note.count:
            cited = self.citations.get(edge_key(u, v), Words(0, NO_ORIGIN + 1))
            note.seen, note.origin = cited.first, cited.second - 1
        return note

    def fetch(self, u: cython.int, v: cython.int) -> None:
        """Prefetch for a change of this edge."""
        if self.has_citations:
            self.citations.fetch(edge_key(u, v))
        if self.is_copying and self.copy_cursor <= max(u, v):
            self.old_notes.fetch(edge_key(u, v))
        if self.has_table:
            self.table.fetch(edge_key(u, v))

    def to_add(self, u: cython.int, v: cython.int, note: Note) -> cython.p_longlong:
        """Make room for an insert, and return the entry to pass to `add`, or NULL without a table.

        The entry's first word is 0 if the edge is new.
        """
        if self.has_table:
            self.table.reserve(edge_key(u, v))
        entry = self._entry_to_change(u, v)
        if self.has_citations:  # an origin is kept one too high, so that NO_ORIGIN packs as 0
            self.citations.put(edge_key(u, v), Words(note.seen, note.origin + 1))
        return entry

    def add(self, entry: cython.p_longlong, edge: cython.longlong, note: Note) -> None:
        """Note an insert, which cannot fail. The edge keeps the record with the latest time."""
        if not entry[0]:
            self.table.occupy(entry, edge)
        else:
            known = _read(entry, self.layout)
            note.count += known.count
            if note.seen < known.seen:
                note.seen, note.origin = known.seen, known.origin
        _write(entry, self.layout, note)

    def remove(self, u: cython.int, v: cython.int, whatever_count: cython.bint) -> cython.int:
        """Note a removal, and say whether the edge ends by it. Without a table, it always may."""
        if entry := self._entry_to_change(u, v):
            if not entry[0]:
                return False
            if self.layout.count and not whatever_count and entry[self.layout.count] > 1:
                entry[self.layout.count] -= 1
                return False
            self.table.erase(entry)
        if self.has_citations:
            self.citations.erase(edge_key(u, v))
        return True

    def reshape(
        self, timed: cython.bint, counted: cython.bint, is_alone: cython.bint, evidence: cython.bint
    ) -> cython.int:
        """From now on, keep no more about each edge than these call for."""
        if self.has_citations != (evidence and not timed):
            self.citations, self.has_citations = PackedTable(), evidence

        layout, width = Layout(0, 0, 0), cython.cast(cython.int, 1)
        if timed:
            layout.seen, width = width, width + 1
        if counted:
            layout.count, width = width, width + 1
        if timed and evidence:
            layout.origin, width = width, width + 1
        needs_table: cython.bint = width > 1 or not is_alone
        if needs_table == self.has_table and width == self.table.width:
            return 0

        table, neighbours = EdgeTable(width), IntList()
        if needs_table and (self.table.count or not self.has_table):
            table.foresee(self.table.count if self.has_table else self.live.count())
            for v in range(1, self.live.graph.ids.end):
                self.live.list_neighbours(v, neighbours)
                for i in range(neighbours.size):
                    w = neighbours.items[i]
                    if w < v and (note := self.of(v, w)).count:
                        _write(table.add(edge_key(v, w)), layout, note)
        self.has_table, self.layout, self.table = needs_table, layout, table
        return 0

    def set_copying(self, is_copying: cython.bint) -> None:
        self.old_notes: EdgeTable = EdgeTable(4) if is_copying else None
        self.copy_cursor, self.is_copying = 0, is_copying

    def _entry_to_change(self, u: cython.int, v: cython.int) -> cython.p_longlong:
        """Return an edge's entry, or NULL without a table. Every change starts here.

        A copy reads each edge at its higher vertex, and has done so below `copy_cursor`. For an
        edge that it has yet to read, the note is first kept in `old_notes`.
        """
        if self.is_copying and u and v:
            self.live.remember_degrees(u, v)
            is_uncopied: cython.bint = self.copy_cursor <= max(u, v) < self.live.copy_end
            if is_uncopied and not self.old_notes.find(edge_key(u, v))[0]:
                _write(self.old_notes.add(edge_key(u, v)), Layout(1, 2, 3), self.of(u, v))
        return self.table.find(edge_key(u, v)) if self.has_table else cython.NULL


def _read(entry: cython.p_longlong, layout: Layout) -> Note:
    return Note(
        entry[layout.seen] if layout.seen else 0,
        entry[layout.count] if layout.count else 1,
        entry[layout.origin] if layout.origin else NO_ORIGIN,
    )


def _write(entry: cython.p_longlong, layout: Layout, note: Note) -> None:
    if layout.seen:
        entry[layout.seen] = note.seen
    if layout.count:
        entry[layout.count] = note.count
    if layout.origin:
        entry[layout.origin] = note.origin
