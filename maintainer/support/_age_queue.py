"""A priority queue of edges or rows by the time they were seen, oldest first."""

import cython
from cython.cimports.libc.string import memmove
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._heap import Heap, Ranked
from cython.cimports.maintainer.support._platform import expect, prefetch


class AgeQueue:
    """A queue from which a source takes its edges or rows as they expire.

    Items that come in time order wait in a plain first-in, first-out array, the `line`. Only those
    that come out of order, the `stragglers`, pay for a heap. Only `reserve` allocates.
    """

    def __cinit__(self) -> None:
        self._line = Buffer(cython.sizeof(Ranked), huge=True)
        self.stragglers = Heap()
        self.head = self.tail = 0

    def size(self) -> cython.Py_ssize_t:
        return self.tail - self.head + self.stragglers.size

    def reserve(self, more: cython.Py_ssize_t) -> cython.int:
        """Make room to push `more` items, and for every item to become a straggler."""
        self.stragglers.reserve(self.size() + more)
        if self.tail + more > self._line.capacity:
            waiting = self.tail - self.head
            line = self._line.reserve((waiting + more) * 5 // 4, self.tail)
            self.line: cython.pointer[Ranked] = cython.cast(cython.pointer[Ranked], line)
            memmove(self.line, self.line + self.head, waiting * cython.sizeof(Ranked))
            self.head, self.tail = 0, waiting
        return 0

    def push(self, seen: cython.longlong, edge: cython.longlong) -> None:
        """Add an edge or a row that was seen at the time `seen`. Room must have been reserved."""
        if self.head < self.tail and seen < self.line[self.tail - 1].rank:
            self.stragglers.push(seen, edge)
        else:
            expect(self.tail < self._line.capacity)
            self.line[self.tail] = Ranked(seen, edge)
            self.tail += 1

    def oldest(self) -> cython.pointer[Ranked]:
        """Return the oldest entry, whose `rank` is its time, or NULL if the queue is empty."""
        straggler = self.stragglers.entries if self.stragglers.size else cython.NULL
        if self.head == self.tail or (straggler and straggler.rank < self.line[self.head].rank):
            return straggler
        return self.line + self.head

    def pop(self) -> None:
        """Remove the oldest entry. The queue must not be empty."""
        if self.head < self.tail and self.oldest() == self.line + self.head:
            self.head += 1
            prefetch(self.line + min(self.head + 32, self.tail))  # for the pops to come
        else:
            self.stragglers.pop()

    def upcoming(self, places: cython.Py_ssize_t) -> cython.longlong:
        """Return the item that is `places` behind the front of the line, or 0 if there is none.

        This is a guess for prefetching, since stragglers may come out before it.
        """
        return self.line[self.head + places].item if self.head + places < self.tail else 0

    def clear(self) -> None:
        self.head = self.tail = self.stragglers.size = 0
