cimport cython

from maintainer._buffer cimport Buffer
from maintainer._id_columns cimport Id


cdef struct Named:
    Id first
    Id second
    long long item


@cython.final
cdef class Lineup:
    cdef Buffer _entries
    cdef Named* entries
    cdef Py_ssize_t size

    cdef int add(self, Id first, Id second, long long item) except -1 nogil
    cdef void sort(self) noexcept nogil


cdef int compare(Id a, Id b) noexcept nogil
cdef int _compare_entries(const void* a, const void* b) noexcept nogil
