cimport cython

from maintainer.support._buffer cimport Buffer
from maintainer.support._edge_table cimport EdgeTable


# One end of an edge, in the list of that end's vertex. The other end is at `place ^ 1`.
cdef struct End:
    int vertex
    unsigned int previous
    unsigned int next

cdef struct Holder:
    unsigned int first   # of its Ends, or 0
    int degree
    int hub              # for `Hubs`: one more than its place among them, or 0


@cython.final
cdef class SetAside:
    cdef EdgeTable places
    cdef Buffer _ends, _holders
    cdef End* ends
    cdef Holder* holders
    cdef unsigned int ends_end, first_free

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef bint has(self, int u, int v) noexcept nogil
    cdef int add(self, int u, int v) except -1 nogil
    cdef bint remove(self, int u, int v) noexcept nogil
    cdef inline void _link(self, unsigned int place, int vertex) noexcept nogil
    cdef inline void _unlink(self, unsigned int place) noexcept nogil
