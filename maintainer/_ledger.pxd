cimport cython

from maintainer._age_queue cimport AgeQueue
from maintainer._buffer cimport Buffer


cdef struct Entry:
    long long edge     # 0 in an empty entry
    long long seen
    long long count


cdef inline long long edge_key(int u, int v) noexcept nogil:
    return <long long>min(u, v) << 32 | max(u, v)

cdef inline int low_end(long long edge) noexcept nogil:
    return edge >> 32

cdef inline int high_end(long long edge) noexcept nogil:
    return edge & 0x7FFFFFFF


@cython.final
cdef class Ledger:
    cdef bint counted, timed
    cdef Buffer _entries, _spare_entries
    cdef Entry* entries
    cdef AgeQueue ages
    cdef Py_ssize_t size, count, expected
    cdef unsigned long long seed

    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef int foresee(self, Py_ssize_t edges) except -1 nogil
    cdef Entry* home(self, long long edge) noexcept nogil
    cdef Entry* find(self, long long edge) noexcept nogil
    cdef void record(self, long long edge, long long seen, long long count) noexcept nogil
    cdef void erase(self, long long edge) noexcept nogil
    cdef Entry* oldest(self, long long cutoff) noexcept nogil
