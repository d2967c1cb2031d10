"""A binary min-heap."""

import cython
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._heap import Ranked
from cython.cimports.maintainer.support._platform import expect


class Heap:
    """`entries[0]` is the top. Only `reserve` allocates."""

    def __cinit__(self) -> None:
        self._entries = Buffer(cython.sizeof(Ranked))
        self.size = 0

    def reserve(self, capacity: cython.Py_ssize_t) -> cython.int:
        entries = self._entries.reserve(capacity, self.size)
        self.entries = cython.cast(cython.pointer[Ranked], entries)
        return 0

    def push(self, rank: cython.longlong, item: cython.longlong) -> None:
        expect(self.size < self._entries.capacity)
        entries = self.entries
        at: cython.Py_ssize_t = self.size
        self.size += 1
        while at and rank < entries[(at - 1) >> 1].rank:
            entries[at] = entries[(at - 1) >> 1]
            at = (at - 1) >> 1
        entries[at] = Ranked(rank, item)

    def pop(self) -> cython.longlong:
        """Remove the item of the lowest rank, and return it."""
        expect(self.size > 0)
        self.size -= 1
        entries, size = self.entries, self.size
        top, last = entries[0].item, entries[size]
        at: cython.Py_ssize_t = 0
        while 2 * at + 1 < size:
            child: cython.Py_ssize_t = 2 * at + 1
            child += entries[child + 1].rank < entries[child].rank  # at worst, that is `last`
            if last.rank <= entries[child].rank:
                break
            entries[at] = entries[child]
            at = child
        entries[at] = last
        return top
