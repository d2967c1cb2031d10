cimport cython

from maintainer.cores._adjacency cimport Adjacency
from maintainer.support._buffer cimport Buffer
from maintainer.cores._order cimport KOrder, Shell


@cython.final
cdef class Decomposition:
    cdef Adjacency graph
    cdef KOrder order
    cdef Buffer _degrees, _waiting, _buckets, _scratch
    cdef int* degrees
    cdef int* waiting
    cdef Shell* buckets
    cdef int* scratch
    cdef int waiting_count

    cdef int run(self, int vertex_end) except -1 nogil
    cdef int _next_core(self) noexcept nogil
    cdef inline void _peel(self, int v, int k) noexcept nogil
    cdef inline void _prefetch(self, int v) noexcept nogil
    cdef inline void _enqueue(self, int v) noexcept nogil
    cdef inline void _dequeue(self, int v) noexcept nogil
