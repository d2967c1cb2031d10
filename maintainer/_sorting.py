"""The order of ids, which settles every tie so that no result depends on the layout of memory."""

import cython
from cython.cimports.libc.stdlib import qsort
from cython.cimports.libc.string import memcmp
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._id_columns import Id
from cython.cimports.maintainer._sorting import Named


class Lineup:
    """Items under one or two ids. It borrows their text, so no id may be added while it is read."""

    def __cinit__(self) -> None:
        self._entries = Buffer(cython.sizeof(Named))
        self.size = 0

    def add(self, first: Id, second: Id, item: cython.longlong) -> cython.int:
        if self.size >= self._entries.capacity:
            entries = self._entries.reserve(self.size + 1, self.size)
            self.entries = cython.cast(cython.pointer[Named], entries)
        self.entries[self.size] = Named(first, second, item)
        self.size += 1
        return 0

    def sort(self) -> None:
        if self.size > 1:
            qsort(self.entries, self.size, cython.sizeof(Named), _compare_entries)


def compare(a: Id, b: Id) -> cython.int:
    """Integers by value, and then strings by their UTF-8."""
    if a.length < 0 and b.length < 0:
        return (a.number > b.number) - (a.number < b.number)
    if a.length < 0 or b.length < 0:
        return -1 if a.length < 0 else 1
    return memcmp(a.text, b.text, min(a.length, b.length)) or a.length - b.length


def _compare_entries(a: cython.p_const_void, b: cython.p_const_void) -> cython.int:
    one, other = cython.cast(cython.pointer[Named], a), cython.cast(cython.pointer[Named], b)
    return compare(one.first, other.first) or compare(one.second, other.second)
