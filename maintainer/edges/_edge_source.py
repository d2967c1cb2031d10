"""The usual kind of source: a set of edges, perhaps with their counts and times.

An edge's *note* is what this source knows of it: its time, count and origin. See _notes.py.
"""

import cython
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._notes import Note, Notes
from cython.cimports.maintainer.edges._source import EXPIRE, NEVER, NO_ORIGIN, REMOVE, Citation
from cython.cimports.maintainer.graph._prefetch import STRIDE
from cython.cimports.maintainer.ids._sorting import Sorter
from cython.cimports.maintainer.support._age_queue import AgeQueue
from cython.cimports.maintainer.support._edge_table import (
    KEY,
    SEGMENTS,
    edge_key,
    high_end,
    low_end,
)

if not cython.compiled:  # for type checkers; the compiler has it from the .pxd
    from maintainer.edges._source import BaseSource


class EdgeSource(BaseSource):
    """A source whose events insert and remove single edges. See `BaseSource` for its interface.

    A timed source queues its edges in `ages`, by the time at which each was seen. A repeated insert
    only updates the edge's note, and a removal leaves its item in the queue, so items go stale. A
    stale item is corrected when it comes to the front. The queue is rebuilt when it is mostly
    stale, so its memory follows the number of live edges.
    """

    def __init__(
        self, live: LiveEdges, number: cython.int, counted: cython.bint, timed: cython.bint
    ) -> None:
        self.live, self.number = live, number
        self.counted, self.timed = counted, timed
        self.notes = Notes(live)
        self.ages = AgeQueue()
        self.due = Sorter()

    def insert(
        self, u: cython.int, v: cython.int, time: cython.longlong, origin: cython.longlong
    ) -> cython.int:
        note = Note(seen=time, count=1, origin=origin)
        entry = self.notes.prepare_add(u, v, cython.address(note))
        if not entry:
            return self.live.add(u, v)
        self._make_room_in_queue()
        came: cython.bint = not entry[KEY] and self.live.hold(u, v)
        self._add(entry, edge_key(u, v), cython.address(note))
        return came

    def remove(self, u: cython.int, v: cython.int, force: cython.bint) -> cython.int:
        if not self.notes.remove(u, v, force):
            return False
        return self.live.release(u, v) if self.notes.has_table else self.live.remove(u, v)

    def load(self, u: cython.int, v: cython.int, note: Note) -> cython.int:
        """Store an edge's note, and return whether the source's table lacked the edge.

        This is for bulk loading, where the caller makes the edge live. Without a table, return
        True.
        """
        entry = self.notes.prepare_add(u, v, cython.address(note))
        is_new: cython.bint = not entry or not entry[KEY]
        if entry:
            self._make_room_in_queue()
            self._add(entry, edge_key(u, v), cython.address(note))
        return is_new

    def has_notes(self) -> cython.bint:
        """Return whether the source stores anything of its own, beyond which edges are live."""
        return self.notes.has_table or self.notes.has_citations

    # The methods of BaseSource

    def fetch(self, u: cython.int, v: cython.int) -> None:
        self.notes.fetch(u, v)

    def reshape(self, is_alone: cython.bint, evidence: cython.bint) -> cython.int:
        return self.notes.reshape(self.timed, self.counted, is_alone, evidence)

    def oldest(self, cutoff: cython.longlong) -> cython.longlong:
        # In the queue, an item is an edge's key, and its rank is the time that it was queued with.
        while (first := self.ages.oldest()) and first.rank <= cutoff:
            entry = self.notes.table.find(first.item)
            if entry[KEY] and entry[self.notes.layout.seen] == first.rank:
                return first.rank
            self.ages.pop()
            if entry[KEY]:
                self.ages.stragglers.push(entry[self.notes.layout.seen], entry[KEY])
        return first.rank if first else NEVER

    def expire(self, seen: cython.longlong) -> cython.int:
        self.due.size = 0
        while True:
            self._add_to_due(self.ages.oldest().item)
            self.ages.pop()
            self._prefetch_expiries()
            if self.oldest(seen) > seen:
                return self._remove_due(EXPIRE, seen)

    def withdraw(self, time: cython.longlong) -> cython.int:
        self.due.size = 0
        for i in range(SEGMENTS):
            for at in range(self.notes.table.segments[i].size):
                if edge := self.notes.table.segments[i].words[at * self.notes.table.width]:
                    self._add_to_due(edge)
        return self._remove_due(REMOVE, time)

    def forget_edges(
        self, vertex: cython.int, neighbours: cython.p_int, count: cython.Py_ssize_t
    ) -> cython.int:
        for i in range(count):
            self.notes.remove(vertex, neighbours[i], force=True)
        return 0

    def cite(self, u: cython.int, v: cython.int, found: cython.pointer[Citation]) -> cython.bint:
        note = self.notes.of(u, v)
        found[0] = Citation(note.seen, note.origin, NO_ORIGIN, self.number)
        return note.count > 0

    def begin_copy(self) -> cython.int:
        self.notes.set_copying(True)
        return 0

    def end_copy(self) -> None:
        self.notes.set_copying(False)

    # The queue of ages

    def _make_room_in_queue(self) -> cython.int:
        """Make room to queue one more edge. Rebuild the queue first if it is mostly stale."""
        if self.timed:
            if self.ages.size() > 2 * self.notes.table.count + 64 * SEGMENTS:
                self._requeue()
            self.ages.reserve(1)
        return 0

    def _add(
        self, entry: cython.p_longlong, edge: cython.longlong, note: cython.pointer[Note]
    ) -> None:
        """Store an insert in the entry from `Notes.prepare_add`, and queue a new timed edge."""
        if self.timed and not entry[KEY]:
            self.ages.push(note.seen, edge)
        self.notes.add(entry, edge, note)

    def _add_to_due(self, edge: cython.longlong) -> cython.int:
        return self.live.add_in_id_order(self.due, low_end(edge), high_end(edge))

    def _remove_due(self, op: cython.int, time: cython.longlong) -> cython.int:
        """Remove the edges in `due`, in order. Report each that stops being live as an `op`."""
        self.due.sort()
        due, count = self.due.entries, self.due.size
        for i in range(count):
            if count > 1:
                far = due + min(i + 2 * STRIDE, count - 1)
                near = due + min(i + STRIDE, count - 1)
                self.notes.fetch(far.item, far.other)
                self.live.fetch(far.item, far.other)
                self.live.fetch_further(near.item, near.other, inserts=False)
            if self.remove(due[i].item, due[i].other, force=True):
                self.live.report(self.number, op, due[i].item, due[i].other, time)
        return 0

    def _prefetch_expiries(self) -> None:
        """Prefetch, in two stages, for the edges that are next in the queue."""
        near, far = self.ages.upcoming(STRIDE), self.ages.upcoming(2 * STRIDE)
        self.notes.fetch(low_end(far), high_end(far))
        self.live.fetch(low_end(far), high_end(far))
        self.live.graph.ids.fetch_key(low_end(far))
        self.live.graph.ids.fetch_key(high_end(far))
        self.live.graph.ids.fetch_text(low_end(near))
        self.live.graph.ids.fetch_text(high_end(near))
        self.live.fetch_further(low_end(near), high_end(near), inserts=False)

    def _requeue(self) -> None:
        """Rebuild the queue from the table, with one item for each edge."""
        self.ages.clear()
        for i in range(SEGMENTS):
            for at in range(self.notes.table.segments[i].size):
                entry = self.notes.table.segments[i].words + at * self.notes.table.width
                if entry[KEY]:
                    self.ages.stragglers.push(entry[self.notes.layout.seen], entry[KEY])
