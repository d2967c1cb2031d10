cimport cython

from maintainer.ids._id_columns cimport Id
from maintainer.support._buffer cimport Buffer


# An entry of a Sorter. The first three fields are its key, and the rest are the caller's.
cdef struct Sorted:
    long long rank
    Id first
    Id second
    int item
    int other   # a second item, for a pair


@cython.final
cdef class Sorter:
    cdef Buffer _entries
    cdef Sorted* entries
    cdef Py_ssize_t size

    cdef int add(self, long long rank, Id first, Id second, int item, int other) except -1 nogil
    cdef void sort(self) noexcept nogil


cdef int compare(Id a, Id b) noexcept nogil
cdef int _compare_entries(const void* a, const void* b) noexcept nogil
