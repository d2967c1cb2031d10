cimport cython

from maintainer.cores._adjacency cimport Adjacency
from maintainer.support._buffer cimport Buffer
from maintainer.support._heap cimport Heap
from maintainer.cores._order cimport KOrder


# These limit how far a demoted vertex reads on to count its new mcd.
cdef enum:
    STRETCH = 256            # earlier neighbours that are read at a time
    MAX_EXTRA_READS = 4096   # it stops after about this many
    PLENTY = 64              # or once it has found K and this many more that have core K-1


@cython.final
cdef class Removal:
    cdef Adjacency graph
    cdef KOrder order
    cdef Buffer _demoted, _peers
    cdef int* demoted   # V* of the last removal
    cdef int* peers     # scratch space for one vertex's neighbours in O_K
    cdef Heap falling   # the vertices of V* that are still in O_K, by label

    cdef int reserve(self, int vertex_capacity) except -1 nogil
    cdef int remove(self, int first, int second) noexcept nogil
    cdef inline void _lose_neighbour(self, Py_ssize_t vertex, int k) noexcept nogil
    cdef void _fall(self, int vertex, int k) noexcept nogil
    cdef void _recount(self, int vertex, int k) noexcept nogil
    cdef inline void _demote(self, int w, int k) noexcept nogil
