"""A binary min-heap."""

import cython
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._heap import Ranked
from cython.cimports.maintainer.support._platform import expect


class Heap:
    """A priority queue of integer items, lowest rank first, that needs no GIL.

    `entries[0]` is the top. Only `reserve` allocates. Set `size` to 0 to empty it.
    """

    def __cinit__(self) -> None:
        self._entries = Buffer(cython.sizeof(Ranked))
        self.size = 0

    def reserve(self, capacity: cython.Py_ssize_t) -> cython.int:
        """Make room for `capacity` entries in all."""
        entries = self._entries.reserve(capacity, self.size)
        self.entries = cython.cast(cython.pointer[Ranked], entries)
        return 0

    def push(self, rank: cython.longlong, item: cython.longlong) -> None:
        """Add an item. Room must have been reserved."""
        expect(self.size < self._entries.capacity)
        entries = self.entries
        at: cython.Py_ssize_t = self.size
        self.size += 1
        while at and rank < entries[(at - 1) >> 1].rank:
            entries[at] = entries[(at - 1) >> 1]
            at = (at - 1) >> 1
        entries[at] = Ranked(rank, item)

    def pop(self) -> cython.longlong:
        """Remove the item of the lowest rank, and return it. The heap must not be empty."""
        expect(self.size > 0)
        self.size -= 1
        entries, size = self.entries, self.size
        top, last = entries[0].item, entries[size]
        at: cython.Py_ssize_t = 0
        while 2 * at + 1 < size:
            child: cython.Py_ssize_t = 2 * at + 1
            # Choose the lesser child without a branch. If there is no second child, this reads
            # `last` in its old place, which does no harm.
            child += entries[child + 1].rank < entries[child].rank
            if last.rank <= entries[child].rank:
                break
            entries[at] = entries[child]
            at = child
        entries[at] = last
        return top
