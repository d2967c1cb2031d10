cimport cython

from maintainer.cores._adjacency cimport Adjacency
from maintainer.support._buffer cimport Buffer
from maintainer.support._heap cimport Heap
from maintainer.cores._order cimport KOrder


cdef enum:
    STRETCH = 256   # earlier neighbours read at a time
    FAR = 4096      # and at most, in the hope of plenty
    PLENTY = 64     # neighbours beyond those that a core needs


@cython.final
cdef class Removal:
    cdef Adjacency graph
    cdef KOrder order
    cdef Buffer _demoted, _peers
    cdef int* demoted
    cdef int* peers
    cdef Heap falling

    cdef int reserve(self, int vertex_capacity) except -1 nogil
    cdef int remove(self, int first, int second) noexcept nogil
    cdef inline void _lose_neighbour(self, Py_ssize_t vertex, int k) noexcept nogil
    cdef void _fall(self, int vertex, int k) noexcept nogil
    cdef void _recount(self, int vertex, int k) noexcept nogil
    cdef inline void _demote(self, int w, int k) noexcept nogil
