cimport cython

from maintainer._age_queue cimport AgeQueue


cdef enum:
    PARTS = 32

cdef struct Entry:
    long long edge     # 0 in an empty entry
    long long seen
    long long count

cdef struct Part:
    Entry* entries
    Py_ssize_t size
    Py_ssize_t count


cdef inline long long edge_key(int u, int v) noexcept nogil:
    return <long long>min(u, v) << 32 | max(u, v)

cdef inline int low_end(long long edge) noexcept nogil:
    return edge >> 32

cdef inline int high_end(long long edge) noexcept nogil:
    return edge & 0x7FFFFFFF


@cython.final
cdef class Ledger:
    cdef bint counted, timed
    cdef Part[32] parts
    cdef AgeQueue ages
    cdef Py_ssize_t count, expected
    cdef unsigned long long seed

    cdef int reserve(self, long long edge) except -1 nogil
    cdef void foresee(self, Py_ssize_t edges) noexcept nogil
    cdef Entry* home(self, long long edge) noexcept nogil
    cdef Entry* find(self, long long edge) noexcept nogil
    cdef void record(self, long long edge, long long seen, long long count) noexcept nogil
    cdef void erase(self, long long edge) noexcept nogil
    cdef Entry* oldest(self, long long cutoff) noexcept nogil
    cdef inline Part* _part(self, long long edge) noexcept nogil
    cdef int _resize(self, Part* part, Py_ssize_t size) except -1 nogil
    cdef void _requeue(self) noexcept nogil


cdef Entry* _after(Part* part, Entry* entry) noexcept nogil
