cimport cython

from maintainer.support._buffer cimport Buffer
from maintainer.support._heap cimport Heap, Ranked


@cython.final
cdef class AgeQueue:
    cdef Buffer _line
    cdef Ranked* line      # first in, first out; the items from `head` up to `tail` are waiting
    cdef Py_ssize_t head, tail
    cdef Heap stragglers   # the items that came out of time order

    cdef Py_ssize_t size(self) noexcept nogil
    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef void push(self, long long seen, long long edge) noexcept nogil
    cdef Ranked* oldest(self) noexcept nogil
    cdef void pop(self) noexcept nogil
    cdef long long upcoming(self, Py_ssize_t places) noexcept nogil
    cdef void clear(self) noexcept nogil
