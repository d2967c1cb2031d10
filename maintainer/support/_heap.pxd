cimport cython

from maintainer.support._buffer cimport Buffer


# An item, and the rank that it is ordered by.
cdef struct Ranked:
    long long rank
    long long item


@cython.final
cdef class Heap:
    cdef Buffer _entries
    cdef Ranked* entries
    cdef Py_ssize_t size

    cdef int reserve(self, Py_ssize_t capacity) except -1 nogil
    cdef void push(self, long long rank, long long item) noexcept nogil
    cdef long long pop(self) noexcept nogil
