cimport cython

from maintainer.cores._adjacency cimport Adjacency
from maintainer.support._buffer cimport Buffer
from maintainer.cores._order cimport KOrder, Shell


@cython.final
cdef class Decomposition:
    cdef Adjacency graph
    cdef KOrder order
    cdef Buffer _degrees, _waiting, _buckets, _scratch
    cdef int* degrees     # for each vertex, the number of its neighbours that are not peeled yet
    cdef int* waiting     # the vertices that were not peeled when the current k began
    cdef Shell* buckets   # for each degree up to k, a queue of the vertices that have it
    cdef int* scratch     # the later neighbours of the vertex that is being peeled
    cdef int waiting_count

    cdef int run(self, int vertex_end) except -1 nogil
    cdef int _next_core(self) noexcept nogil
    cdef inline void _peel(self, int v, int k) noexcept nogil
    cdef inline void _prefetch(self, int v) noexcept nogil
    cdef inline void _enqueue(self, int v) noexcept nogil
    cdef inline void _dequeue(self, int v) noexcept nogil
