"""A stream of inserts and removals: a set of edges, perhaps with their counts and times."""

import cython
from cython.cimports.maintainer.edges._edge_source import Layout, Note
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._source import EXPIRE, NEVER, NO_ORIGIN, REMOVE, Citation
from cython.cimports.maintainer.graph._prefetch import STRIDE
from cython.cimports.maintainer.ids._sorting import Sorter, compare
from cython.cimports.maintainer.support._age_queue import AgeQueue
from cython.cimports.maintainer.support._edge_table import (
    SEGMENTS,
    EdgeTable,
    edge_key,
    high_end,
    low_end,
)
from cython.cimports.maintainer.support._int_list import IntList
from cython.cimports.maintainer.support._packed_table import PackedTable, Words

if not cython.compiled:  # for type checkers; the compiler has it from the .pxd
    from maintainer.edges._source import BaseSource


class EdgeSource(BaseSource):
    """A plain set that is the only source needs no table: its edges are the live ones.

    A repeat only updates the table. The queue of ages is corrected when a stale item surfaces, and
    rebuilt when it is mostly stale, so memory follows the live edges.

    With evidence, a timed edge's origin joins its time in the table. An untimed one has both in
    `citations`, which is much smaller and a little slower.
    """

    def __init__(
        self, live: LiveEdges, number: cython.int, counted: cython.bint, timed: cython.bint
    ) -> None:
        self.live, self.number = live, number
        self.counted, self.timed = counted, timed
        self.has_table, self.layout, self.table = True, Layout(0, 0, 0), EdgeTable(1)
        self.has_citations = self.is_copying = False
        self.ages = AgeQueue()
        self.due = Sorter()

    def insert(
        self, u: cython.int, v: cython.int, time: cython.longlong, origin: cython.longlong
    ) -> cython.int:
        """Say whether a live edge came."""
        if self.is_copying:
            self._remember(u, v)
        self._keep_citation(edge_key(u, v), Note(time, 1, origin))
        if not self.has_table:
            return self.live.add(u, v)
        entry = self._find_with_room(edge_key(u, v))
        if entry[0]:
            self._repeat(entry, Note(time, 1, origin))
            return False
        came = self.live.hold(u, v)
        self._enter(entry, edge_key(u, v), Note(time, 1, origin))
        return came

    def remove(self, u: cython.int, v: cython.int, whatever_count: cython.bint) -> cython.int:
        """Say whether a live edge went."""
        if self.is_copying and u and v:
            self._remember(u, v)
        if not self.has_table:
            self._drop_citation(edge_key(u, v))
            return self.live.remove(u, v)
        entry = self.table.find(edge_key(u, v))
        if not entry[0]:
            return False
        if self.counted and not whatever_count and entry[self.layout.count] > 1:
            entry[self.layout.count] -= 1
            return False
        self.table.erase(entry)
        self._drop_citation(edge_key(u, v))
        return self.live.release(u, v)

    def load(self, u: cython.int, v: cython.int, note: Note) -> cython.int:
        """Note an edge, for a caller who makes it live. Say whether the table lacked it."""
        self._keep_citation(edge_key(u, v), note)
        if not self.has_table:
            return True
        entry = self._find_with_room(edge_key(u, v))
        if entry[0]:
            self._repeat(entry, note)
            return False
        self._enter(entry, edge_key(u, v), note)
        return True

    def has_notes(self) -> cython.bint:
        """Whether it knows more than which edges are live."""
        return self.has_table or self.has_citations

    def note_of(self, u: cython.int, v: cython.int) -> Note:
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
        if self.has_citations:
            self.citations.fetch(edge_key(u, v))
        if self.is_copying and self.copy_cursor <= max(u, v):
            self.old_notes.fetch(edge_key(u, v))
        if self.has_table:
            self.table.fetch(edge_key(u, v))

    # As any source

    def reshape(self, is_alone: cython.bint, evidence: cython.bint) -> cython.int:
        if self.has_citations != (evidence and not self.timed):
            self.citations, self.has_citations = PackedTable(), evidence

        layout, width = Layout(0, 0, 0), cython.cast(cython.int, 1)
        if self.timed:
            layout.seen, width = width, width + 1
        if self.counted:
            layout.count, width = width, width + 1
        if self.timed and evidence:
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
                    if w < v and (note := self.note_of(v, w)).count:
                        _write(table.add(edge_key(v, w)), layout, note)
        self.has_table, self.layout, self.table = needs_table, layout, table
        return 0

    def oldest(self, cutoff: cython.longlong) -> cython.longlong:
        while (first := self.ages.oldest()) and first.rank <= cutoff:
            entry = self.table.find(first.item)
            if entry[0] and entry[self.layout.seen] == first.rank:
                return first.rank
            self.ages.pop()
            if entry[0]:
                self.ages.stragglers.push(entry[self.layout.seen], entry[0])
        return NEVER

    def expire(self, seen: cython.longlong) -> cython.int:
        self.due.size = 0
        while True:
            self._line_up(self.ages.oldest().item)
            self.ages.pop()
            self._prefetch_expiries()
            first = self.ages.oldest()
            if not first or first.rank > seen or self.oldest(seen) == NEVER:
                return self._remove_due(EXPIRE, seen)

    def withdraw(self, time: cython.longlong) -> cython.int:
        self.due.size = 0
        for i in range(SEGMENTS):
            for at in range(self.table.segments[i].size):
                if edge := self.table.segments[i].words[at * self.table.width]:
                    self._line_up(edge)
        return self._remove_due(REMOVE, time)

    def forget_edges(
        self, vertex: cython.int, neighbours: cython.p_int, count: cython.Py_ssize_t
    ) -> cython.int:
        for i in range(count):
            if self.is_copying:
                self._remember(vertex, neighbours[i])
            self._drop_citation(edge_key(vertex, neighbours[i]))
            if self.has_table and (entry := self.table.find(edge_key(vertex, neighbours[i])))[0]:
                self.table.erase(entry)
        return 0

    def cite(self, u: cython.int, v: cython.int, found: cython.pointer[Citation]) -> cython.bint:
        note = self.note_of(u, v)
        found[0] = Citation(note.seen, note.origin, self.number)
        return note.count > 0

    def begin_copy(self) -> cython.int:
        """The copy reads each edge at its higher vertex, and has done so below `copy_cursor`."""
        self.old_notes, self.copy_cursor, self.is_copying = EdgeTable(4), 0, True
        return 0

    def end_copy(self) -> None:
        self.old_notes, self.is_copying = None, False

    # The tables

    def _keep_citation(self, edge: cython.longlong, note: Note) -> cython.int:
        """An origin is kept one too high, so that NO_ORIGIN is 0, and packs with the others."""
        if self.has_citations:
            self.citations.put(edge, Words(note.seen, note.origin + 1))
        return 0

    def _drop_citation(self, edge: cython.longlong) -> None:
        if self.has_citations:
            self.citations.erase(edge)

    def _find_with_room(self, edge: cython.longlong) -> cython.p_longlong:
        self.table.reserve(edge)
        if self.timed:
            if self.ages.size() > 2 * self.table.count + 64 * SEGMENTS:
                self._requeue()
            self.ages.reserve(1)
        return self.table.find(edge)

    def _enter(self, entry: cython.p_longlong, edge: cython.longlong, note: Note) -> None:
        self.table.occupy(entry, edge)
        _write(entry, self.layout, note)
        if self.timed:
            self.ages.push(note.seen, edge)

    def _repeat(self, entry: cython.p_longlong, note: Note) -> None:
        """The record with the latest time stays the edge's own."""
        if self.counted:
            entry[self.layout.count] += note.count
        if self.timed and note.seen >= entry[self.layout.seen]:
            entry[self.layout.seen] = note.seen
            if self.layout.origin:
                entry[self.layout.origin] = note.origin

    def _line_up(self, edge: cython.longlong) -> cython.int:
        """Edges that go together do so in the order of their ids, each with its lesser id first."""
        u, v = low_end(edge), high_end(edge)
        first, second = self.live.graph.ids.name_of(u), self.live.graph.ids.name_of(v)
        if compare(first, second) > 0:
            return self.due.add(0, second, first, v, u)
        return self.due.add(0, first, second, u, v)

    def _remove_due(self, op: cython.int, time: cython.longlong) -> cython.int:
        self.due.sort()
        due, count = self.due.entries, self.due.size
        for i in range(count):
            if count > 1:
                far = due + min(i + 2 * STRIDE, count - 1)
                near = due + min(i + STRIDE, count - 1)
                self.fetch(far.item, far.other)
                self.live.fetch(far.item, far.other)
                self.live.fetch_further(near.item, near.other, False)
            if self.remove(due[i].item, due[i].other, True):
                self.live.report(self.number, op, due[i].item, due[i].other, time)
        return 0

    def _prefetch_expiries(self) -> None:
        near, far = self.ages.upcoming(STRIDE), self.ages.upcoming(2 * STRIDE)
        self.fetch(low_end(far), high_end(far))
        self.live.fetch(low_end(far), high_end(far))
        self.live.graph.ids.fetch_key(low_end(far))
        self.live.graph.ids.fetch_key(high_end(far))
        self.live.graph.ids.fetch_text(low_end(near))
        self.live.graph.ids.fetch_text(high_end(near))
        self.live.fetch_further(low_end(near), high_end(near), False)

    def _requeue(self) -> None:
        self.ages.clear()
        for i in range(SEGMENTS):
            for at in range(self.table.segments[i].size):
                entry = self.table.segments[i].words + at * self.table.width
                if entry[0]:
                    self.ages.stragglers.push(entry[self.layout.seen], entry[0])

    def _remember(self, u: cython.int, v: cython.int) -> cython.int:
        """Call this before an edge changes."""
        self.live.remember_degrees(u, v)
        is_uncopied: cython.bint = self.copy_cursor <= max(u, v) < self.live.copy_end
        if is_uncopied and not self.old_notes.find(edge_key(u, v))[0]:
            _write(self.old_notes.add(edge_key(u, v)), Layout(1, 2, 3), self.note_of(u, v))
        return 0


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
