"""How often each edge was inserted and when it was last seen, for graphs that ask for either."""

import secrets

import cython
from cython.cimports.maintainer._age_queue import AgeQueue
from cython.cimports.maintainer._ledger import PARTS, Entry, Part
from cython.cimports.maintainer._platform import allocate_pages, free_pages, scramble


class Ledger:
    """Linear-probing tables of edges, and a queue that finds the oldest.

    Edges are spread over many tables so that each grows by itself, in a short pause. A repeat only
    updates its table. The queue is corrected when a stale item surfaces, and rebuilt when it is
    mostly stale, so memory follows the live edges.
    """

    def __cinit__(self, counted: cython.bint, timed: cython.bint) -> None:
        self.counted = counted
        self.timed = timed
        self.ages = AgeQueue()
        self.seed = secrets.randbits(64)
        self.count = self.expected = 0
        self.parts: cython.pointer[Part]
        for i in range(PARTS if counted or timed else 0):
            self._resize(self.parts + i, 4)

    def __dealloc__(self) -> None:
        for i in range(PARTS):
            free_pages(self.parts[i].entries, self.parts[i].size * cython.sizeof(Entry), False)

    def reserve(self, edge: cython.longlong) -> cython.int:
        """Make sure that `record` can add this edge."""
        part = self._part(edge)
        self.expected *= self.count < self.expected
        wanted = max(part.count + 1, self.expected // PARTS)
        if not part.size // 16 - 64 < wanted <= part.size // 4 * 3:
            self._resize(part, wanted * 2 + 16)
        if self.timed:
            if self.ages.size() > 2 * self.count + 64 * PARTS:
                self._requeue()
            self.ages.reserve(1)
        return 0

    def foresee(self, edges: cython.Py_ssize_t) -> None:
        """Size the tables for a load, and keep them so until that many have come."""
        self.expected = max(edges, self.expected)

    def home(self, edge: cython.longlong) -> cython.pointer[Entry]:
        part = self._part(edge)
        return part.entries + ((scramble(self.seed ^ edge) >> 32) * part.size >> 32)

    def find(self, edge: cython.longlong) -> cython.pointer[Entry]:
        """The edge's entry, or the empty one where it would go."""
        part, entry = self._part(edge), self.home(edge)
        while entry.edge and entry.edge != edge:
            entry = _after(part, entry)
        return entry

    def record(self, edge: cython.longlong, seen: cython.longlong, count: cython.longlong) -> None:
        entry = self.find(edge)
        if entry.edge:
            entry.seen = max(entry.seen, seen)
            entry.count += count if self.counted else 0
            return
        entry[0] = Entry(edge, seen, count)
        self.count += 1
        self._part(edge).count += 1
        if self.timed:
            self.ages.push(seen, edge)

    def erase(self, edge: cython.longlong) -> None:
        hole, part = self.find(edge), self._part(edge)
        # Close the hole with each later entry whose probe would have to cross it.
        at = _after(part, hole)
        while at.edge:
            home = self.home(at.edge)
            if not (hole < home <= at if hole < at else hole < home or home <= at):
                hole[0] = at[0]
                hole = at
            at = _after(part, at)
        hole.edge = 0
        self.count -= 1
        part.count -= 1

    def oldest(self, cutoff: cython.longlong) -> cython.pointer[Entry]:
        """The edge unseen for longest, if it was last seen at or before `cutoff`; else NULL."""
        while (first := self.ages.oldest()) and first.rank <= cutoff:
            entry = self.find(first.item)
            if entry.edge and entry.seen == first.rank:
                return entry
            self.ages.pop()
            if entry.edge:
                self.ages.stragglers.push(entry.seen, entry.edge)
        return cython.NULL

    def _part(self, edge: cython.longlong) -> cython.pointer[Part]:
        return self.parts + (scramble(self.seed ^ edge) & (PARTS - 1))

    def _resize(self, part: cython.pointer[Part], size: cython.Py_ssize_t) -> cython.int:
        old: Part = part[0]
        entries = allocate_pages(size * cython.sizeof(Entry), False, True)
        if not entries:
            with cython.gil:
                raise MemoryError(f"cannot allocate a table of {size} edges")
        part.entries, part.size = cython.cast(cython.pointer[Entry], entries), size
        for at in range(old.size):
            if old.entries[at].edge:
                self.find(old.entries[at].edge)[0] = old.entries[at]
        free_pages(old.entries, old.size * cython.sizeof(Entry), False)
        return 0

    def _requeue(self) -> None:
        self.ages.clear()
        for i in range(PARTS):
            entries = self.parts[i].entries
            for at in range(self.parts[i].size):
                if entries[at].edge:
                    self.ages.stragglers.push(entries[at].seen, entries[at].edge)


def _after(part: cython.pointer[Part], entry: cython.pointer[Entry]) -> cython.pointer[Entry]:
    return entry + 1 if entry + 1 < part.entries + part.size else part.entries
