"""The store of what one source knows of each of its edges: a time, a count and an origin.

Those three are the edge's *note*. An *origin* is the caller's number for the record behind an edge.
"""

import cython
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._notes import Layout, Note
from cython.cimports.maintainer.edges._source import NO_ORIGIN
from cython.cimports.maintainer.support._edge_table import KEY, EdgeTable, edge_key
from cython.cimports.maintainer.support._int_list import IntList
from cython.cimports.maintainer.support._packed_table import PackedTable, Words


class Notes:
    """One source's notes on its edges, in the least memory that its rules allow.

    An `EdgeSource` owns it. The notes are usually in `table`, whose entries have a word for each
    part that is needed. A source that is neither timed nor counted, and is the only one, needs no
    table: its edges are simply the live ones. `layout` says which word of an entry holds each part,
    and has 0 for a part that is not kept.

    With evidence, a timed edge's origin joins its time in the table. An untimed edge has both in
    `citations`, which is much smaller and a little slower.

    While a snapshot copies the graph piece by piece, an edge that changes before it has been read
    leaves its old note in `old_notes`.
    """

    def __init__(self, live: LiveEdges) -> None:
        self.live = live
        self.has_table = True
        self.layout, self.table = Layout(seen=0, count=0, origin=0), EdgeTable(width=1)
        self.has_citations = self.is_copying = False

    def of(self, u: cython.int, v: cython.int) -> Note:
        """Return an edge's note. Its count is 0 if the source does not give the edge."""
        note = Note(seen=0, count=0, origin=NO_ORIGIN)
        if not self.has_table:
            note.count = self.live.has(u, v)
        elif (entry := self.table.find(edge_key(u, v)))[KEY]:
            note = _read(entry, self.layout)
        if self.has_citations and note.count:
            # The words are the time and the origin plus one; see `prepare_add`.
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

    def prepare_add(
        self, u: cython.int, v: cython.int, note: cython.pointer[Note]
    ) -> cython.p_longlong:
        """Do the part of an insert that can fail, and return the table's entry to pass to `add`.

        The entry's KEY is 0 if the edge is new. Without a table, return NULL; there is then
        no need to call `add`. Any citation is stored here.
        """
        if self.has_table:
            self.table.reserve(edge_key(u, v))
        entry = self._entry_to_change(u, v)
        if self.has_citations:  # an origin is kept one too high, so that NO_ORIGIN packs as 0
            self.citations.put(edge_key(u, v), Words(note.seen, note.origin + 1))
        return entry

    def add(
        self, entry: cython.p_longlong, edge: cython.longlong, note: cython.pointer[Note]
    ) -> None:
        """Finish an insert, which cannot fail now.

        A repeat adds to the edge's count. The edge keeps the record with the latest time.
        """
        if not entry[KEY]:
            entry = self.table.occupy(edge)
        else:
            known = _read(entry, self.layout)
            note.count += known.count
            if note.seen < known.seen:
                note.seen, note.origin = known.seen, known.origin
        _write(entry, self.layout, note)

    def remove(self, u: cython.int, v: cython.int, force: cython.bint) -> cython.int:
        """Note a removal, and return whether the source stops giving the edge by it.

        `force` removes a counted edge whatever its count. Without a table, return True, and leave
        the caller to find whether the edge was live.
        """
        if entry := self._entry_to_change(u, v):
            if not entry[KEY]:
                return False
            if self.layout.count and not force and entry[self.layout.count] > 1:
                entry[self.layout.count] -= 1
                return False
            self.table.erase(entry)
        if self.has_citations:
            self.citations.erase(edge_key(u, v))
        return True

    def reshape(
        self, timed: cython.bint, counted: cython.bint, is_alone: cython.bint, evidence: cython.bint
    ) -> cython.int:
        """Change the storage to keep just what these settings need, and carry the notes over.

        `is_alone` says that this is the graph's only source.
        """
        if self.has_citations != (evidence and not timed):
            self.citations, self.has_citations = PackedTable(), evidence

        layout = Layout(seen=0, count=0, origin=0)
        width: cython.int = 1  # the key's word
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
                        _write(table.add(edge_key(v, w)), layout, cython.address(note))
        self.has_table, self.layout, self.table = needs_table, layout, table
        return 0

    def set_copying(self, is_copying: cython.bint) -> None:
        """Start a copy with no old notes, or end one and free them."""
        self.old_notes: EdgeTable = EdgeTable(width=4) if is_copying else None
        self.copy_cursor, self.is_copying = 0, is_copying

    def _entry_to_change(self, u: cython.int, v: cython.int) -> cython.p_longlong:
        """Return an edge's entry, or NULL without a table. Every change starts here.

        A copy reads each edge at its higher vertex, and has read the vertices below `copy_cursor`.
        If it has yet to read this edge, the edge's note is first saved in `old_notes`.
        """
        if self.is_copying and u and v:
            self.live.remember_degrees(u, v)
            is_uncopied: cython.bint = self.copy_cursor <= max(u, v) < self.live.copy_end
            if is_uncopied and not self.old_notes.has(edge_key(u, v)):
                every_part = Layout(seen=1, count=2, origin=3)
                old = self.of(u, v)
                _write(self.old_notes.add(edge_key(u, v)), every_part, cython.address(old))
        return self.table.find(edge_key(u, v)) if self.has_table else cython.NULL


def _read(entry: cython.p_longlong, layout: Layout) -> Note:
    """Return the note in a table's entry, with a default for each part that is not kept."""
    return Note(
        entry[layout.seen] if layout.seen else 0,
        entry[layout.count] if layout.count else 1,
        entry[layout.origin] if layout.origin else NO_ORIGIN,
    )


def _write(entry: cython.p_longlong, layout: Layout, note: cython.pointer[Note]) -> None:
    if layout.seen:
        entry[layout.seen] = note.seen
    if layout.count:
        entry[layout.count] = note.count
    if layout.origin:
        entry[layout.origin] = note.origin
