"""How often each edge was inserted and when it was last seen, for graphs that ask for either."""

import secrets

import cython
from cython.cimports.maintainer._age_queue import AgeQueue
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._ledger import Entry
from cython.cimports.maintainer._platform import scramble


class Ledger:
    """A linear-probing table of edges, and a queue that finds the oldest.

    A repeat only updates the table. The queue is corrected when a stale item surfaces, and
    rebuilt when it is mostly stale, so memory follows the live edges.
    """

    def __cinit__(self, counted: cython.bint, timed: cython.bint) -> None:
        self.counted = counted
        self.timed = timed
        self._entries = Buffer(cython.sizeof(Entry), True)
        self._spare_entries = Buffer(cython.sizeof(Entry), True)
        self.ages = AgeQueue()
        self.seed = secrets.randbits(64)
        self.size = self.count = self.expected = 0
        self.reserve(1)

    def reserve(self, more: cython.Py_ssize_t) -> cython.int:
        """Make sure that `record` can add `more` edges."""
        self.expected *= self.count < self.expected
        wanted = max(self.count + more, self.expected)
        if not self.size // 16 - 64 < wanted <= self.size // 4 * 3:
            size = wanted * 2 + 16
            self._spare_entries.reserve(size, 0)
            self._entries.swap(self._spare_entries)
            self.entries = cython.cast(cython.pointer[Entry], self._entries.data)
            self.size = size
            old = cython.cast(cython.pointer[Entry], self._spare_entries.data)
            for at in range(self._spare_entries.capacity):
                if old[at].edge:
                    self.find(old[at].edge)[0] = old[at]
            self._spare_entries.release()
        if self.timed:
            if self.ages.size() > self.count + self.size // 2:
                self.ages.clear()
                for at in range(self.size):
                    if self.entries[at].edge:
                        self.ages.stragglers.push(self.entries[at].seen, self.entries[at].edge)
            self.ages.reserve(more)
        return 0

    def foresee(self, edges: cython.Py_ssize_t) -> cython.int:
        """Size the table for a load, and keep it so until that many have come."""
        self.expected = edges
        return self.reserve(0)

    def home(self, edge: cython.longlong) -> cython.pointer[Entry]:
        return self.entries + ((scramble(self.seed ^ edge) >> 32) * self.size >> 32)

    def find(self, edge: cython.longlong) -> cython.pointer[Entry]:
        """The edge's entry, or the empty one where it would go."""
        entry, end = self.home(edge), self.entries + self.size
        while entry.edge and entry.edge != edge:
            entry = entry + 1 if entry + 1 < end else self.entries
        return entry

    def record(self, edge: cython.longlong, seen: cython.longlong, count: cython.longlong) -> None:
        entry = self.find(edge)
        if entry.edge:
            entry.seen = max(entry.seen, seen)
            entry.count += count if self.counted else 0
            return
        entry[0] = Entry(edge, seen, count)
        self.count += 1
        if self.timed:
            self.ages.push(seen, edge)

    def erase(self, edge: cython.longlong) -> None:
        hole, end = self.find(edge), self.entries + self.size
        # Close the hole with each later entry whose probe would have to cross it.
        at = hole + 1 if hole + 1 < end else self.entries
        while at.edge:
            home = self.home(at.edge)
            if not (hole < home <= at if hole < at else hole < home or home <= at):
                hole[0] = at[0]
                hole = at
            at = at + 1 if at + 1 < end else self.entries
        hole.edge = 0
        self.count -= 1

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
