cimport cython

from maintainer.support._buffer cimport Buffer
from maintainer.support._edge_table cimport EdgeTable
from maintainer.support._int_list cimport IntList


# One end of an edge, in the list of that end's vertex. The other end is at `other_end(place)`.
cdef struct End:
    int vertex
    unsigned int previous
    unsigned int next

# One vertex's list of the edges that are set aside.
cdef struct Holder:
    unsigned int first   # the place of its first End, or 0
    int degree           # the length of the list
    int hub              # one more than the vertex's place in `Hubs.vertices`, or 0 for no hub


@cython.final
cdef class SetAside:
    cdef EdgeTable places   # for each edge, the place of the first of its two Ends
    cdef Buffer _ends, _holders
    cdef End* ends
    cdef Holder* holders    # by vertex
    # The first place that was never used, and the head of a list of freed pairs, linked by `next`.
    cdef unsigned int ends_end, first_free

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef bint has(self, int u, int v) noexcept nogil
    cdef unsigned int place_of(self, int u, int v) noexcept nogil
    cdef int append_neighbours(self, int vertex, IntList found) except -1 nogil
    cdef int add(self, int u, int v) except -1 nogil
    cdef bint remove(self, int u, int v) noexcept nogil
    cdef inline void _link(self, unsigned int place, int vertex) noexcept nogil
    cdef inline void _unlink(self, unsigned int place) noexcept nogil
