"""A list of vertices, or of other small integers, that needs no GIL."""

import cython
from cython.cimports.maintainer.support._buffer import Buffer


class IntList:
    """A growable array of C ints. Read `items` up to `size`, and set `size` to 0 to empty it."""

    def __cinit__(self) -> None:
        self._items = Buffer(cython.sizeof(cython.int))
        self.size = 0

    def append(self, item: cython.int) -> cython.int:
        if self.size == self._items.capacity:
            self.items = cython.cast(cython.p_int, self._items.reserve(self.size + 16, self.size))
        self.items[self.size] = item
        self.size += 1
        return 0
