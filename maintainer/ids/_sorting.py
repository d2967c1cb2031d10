"""The order of ids, and a sorter that breaks ties by it.

Breaking every tie by id means that no result depends on the layout of memory.
"""

import cython
from cython.cimports.libc.stdlib import qsort
from cython.cimports.libc.string import memcmp
from cython.cimports.maintainer.ids._id_columns import Id
from cython.cimports.maintainer.ids._sorting import Sorted
from cython.cimports.maintainer.support._buffer import Buffer


class Sorter:
    """A reusable list of items that sorts them by a rank, and then by two ids.

    Call `add` for each item and then `sort`, and read `entries`. Set `size` to 0 to empty it. The
    entries borrow the ids' text, so no id may be added to their table while the sorter is in use.
    """

    def __cinit__(self) -> None:
        self._entries = Buffer(cython.sizeof(Sorted))
        self.size = 0

    def add(
        self, rank: cython.longlong, first: Id, second: Id, item: cython.int, other: cython.int
    ) -> cython.int:
        if self.size >= self._entries.capacity:
            entries = self._entries.reserve(self.size + 1, self.size)
            self.entries = cython.cast(cython.pointer[Sorted], entries)
        entry = self.entries + self.size  # filled in place, which is faster than from a copy
        entry.rank, entry.item, entry.other = rank, item, other
        entry.first.number, entry.first.length = first.number, first.length
        entry.second.number, entry.second.length = second.number, second.length
        self.size += 1
        return 0

    def sort(self) -> None:
        if self.size > 1:
            qsort(self.entries, self.size, cython.sizeof(Sorted), _compare_entries)


def compare(a: Id, b: Id) -> cython.int:
    """Return a negative number, 0 or a positive number as `a` is before, equal to or after `b`.

    Integers come first, by value. Strings follow, by their UTF-8 bytes.
    """
    if a.length < 0 and b.length < 0:
        if a.number == b.number:
            return 0
        return -1 if a.number < b.number else 1
    if a.length < 0 or b.length < 0:
        return -1 if a.length < 0 else 1
    return memcmp(a.text, b.text, min(a.length, b.length)) or a.length - b.length


def _compare_entries(a: cython.p_const_void, b: cython.p_const_void) -> cython.int:
    one, other = cython.cast(cython.pointer[Sorted], a), cython.cast(cython.pointer[Sorted], b)
    if one.rank != other.rank:
        return -1 if one.rank < other.rank else 1
    return compare(one.first, other.first) or compare(one.second, other.second)
