from benchmarks.baselines._sequences cimport Sequences
from benchmarks.baselines._system cimport System
from maintainer.support._heap cimport Heap


cdef enum:
    UNSEEN, WAITING, CANDIDATE, EVICTED


cdef class OrderBased(System):
    cdef Sequences order
    cdef Heap jumps
    cdef int* remaining
    cdef int* supported
    cdef int* mcd
    cdef int* place
    cdef int* after
    cdef int* candidates
    cdef int* evicted
    cdef unsigned char* state
    cdef int candidate_count, evicted_count

    cdef void inserted(self, int u, int v) noexcept nogil
    cdef void removed(self, int u, int v) noexcept nogil
    cdef void _become_candidate(self, int v, int k) noexcept nogil
    cdef void _remove_candidates(self, int v, int k) noexcept nogil
    cdef void _promote(self, int k) noexcept nogil
    cdef inline int _earlier(self, int u, int v) noexcept nogil
    cdef inline int _count_from(self, int v, int k) noexcept nogil
