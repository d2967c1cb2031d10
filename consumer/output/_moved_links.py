"""Sorts the edges of one ring change after another, for a record's `linked` and `unlinked`."""

from typing import Any

import cython
from cython.cimports.consumer.output._id_reader import IdReader
from cython.cimports.consumer.output._moved_links import Moved
from cython.cimports.consumer.output._text_writer import TextWriter
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.stdlib import qsort
from cython.cimports.libc.string import memcmp


class SortedLinks:
    """A cursor over the maintainer's `MovedLinks`. A `RingWriter` owns it."""

    def __init__(self, moved: Any, scoped: cython.bint) -> None:
        self.table, self.ends, self.scoped = moved.table, IdReader(moved.ends), scoped
        self.first = self.count = self.came_count = 0
        self._links, self.digits = bytearray(), TextWriter(64)

    def move_to(self, change: cython.Py_ssize_t) -> cython.int:
        """Fill `links` with the edges of the next change, sorted as the strings that they show."""
        self.first += self.count
        self.count = self.came_count = 0
        while self.first + self.count < self.table.shape[0]:
            if self.table[self.first + self.count, 0] != change:
                break
            self.count += 1
        size: cython.Py_ssize_t = (self.count + 1) * cython.sizeof(Moved)
        if size > len(self._links):
            PyByteArray_Resize(self._links, 2 * size)
            self.links = cython.cast(cython.pointer[Moved], PyByteArray_AS_STRING(self._links))
        self.digits.at = self.digits.start
        self.digits.reserve(2 * 24 * self.count)
        for i in range(self.count):
            row = self.first + i
            u = self.ends.vertex_at(2 * row, self.scoped, self.digits)
            v = self.ends.vertex_at(2 * row + 1, self.scoped, self.digits)
            if compare_text(u, v) > 0:
                u, v = v, u
            self.links[i] = Moved(u, v, self.table[row, 1], cython.address(self.table[row, 2]))
            self.came_count += self.table[row, 1]
        if self.count > 1:
            qsort(self.links, self.count, cython.sizeof(Moved), _in_order)
        return 0


def compare_text(one: Span, other: Span) -> cython.int:
    """Compare two texts by their bytes, as `qsort` wants it."""
    return memcmp(one.start, other.start, min(one.size, other.size)) or one.size - other.size


def _in_order(a: cython.p_const_void, b: cython.p_const_void) -> cython.int:
    one, other = cython.cast(cython.pointer[Moved], a), cython.cast(cython.pointer[Moved], b)
    return other.came - one.came or compare_text(one.u, other.u) or compare_text(one.v, other.v)
