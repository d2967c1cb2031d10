from benchmarks.baselines._system cimport System


cdef enum:
    MAX_HOPS = 6
cdef enum:
    VISITED = 1
    EVICTED = 2
    TOUCHED = 4
    CHANGED = 8
    FLIPPED = 16


cdef class Traversal(System):
    cdef int hops, changed_count, touched_count
    cdef int* degrees[MAX_HOPS + 1]
    cdef unsigned char* promising
    cdef unsigned char* marks
    cdef int* cd
    cdef int* stack
    cdef int* queue
    cdef int* changed
    cdef int* touched

    cdef void inserted(self, int u, int v) noexcept nogil
    cdef void removed(self, int u, int v) noexcept nogil
    cdef void _search(self, int root) noexcept nogil
    cdef void _evict(self, int v, int k) noexcept nogil
    cdef void _count_edge(self, int u, int v, int sign) noexcept nogil
    cdef void _repair(self, int u, int v, int step) noexcept nogil
    cdef inline bint _is_promising(self, int w, int hop) noexcept nogil
    cdef inline int _recount(self, int v, int hop) noexcept nogil
    cdef inline void _touch(self, int v) noexcept nogil


cdef inline int counts_for(int core, bint promising, int k) noexcept nogil:
    return (core > k) | ((core == k) & promising)
