cimport cython

from maintainer._adjacency cimport Adjacency, Vertex
from maintainer._buffer cimport Buffer
from maintainer._order cimport KOrder


cdef enum:
    RANK_GAP = 1 << 16   # between a new member and the last, for paths to be squeezed into
    FIRST_BUDGET = 128   # edges that a search may read before the others get their turn

cdef enum:
    ATTACHED, ENCLOSED, UNDECIDED   # how a search ends

cdef struct Member:
    int ring         # 0 outside the K-core
    int parent       # a neighbour of lower rank, or 0 for a root
    int previous     # in its ring's list
    int next
    long long rank

cdef struct Ring:
    long long number   # its id; 0 in a free slot
    long long edges
    long long time     # of the event that last changed its members
    int size
    int first          # of its list; in a free slot, the next free one
    int root
    int touched        # whether an insertion has already listed it

# Over a member's neighbours, from the last to the first.
cdef struct Walk:
    Vertex* vertex
    int left
    int unmet   # at most so many of the earlier ones that are left are members

cdef struct Step:
    int vertex
    int source   # the place in the queue that it was reached from


@cython.final
cdef class Forest:
    cdef Adjacency graph
    cdef KOrder order
    cdef Buffer _members, _rings, _queue, _roots, _parts
    cdef Member* members
    cdef Ring* rings
    cdef Step* queue
    cdef int* roots
    cdef int* parts
    cdef int k, ring_end, first_free, ring_count, queue_size, root_count, open_count, part_count
    cdef long long clock, searched

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef int new_ring(self) noexcept nogil
    cdef void free_ring(self, int ring) noexcept nogil
    cdef void leave(self, int vertex) noexcept nogil
    cdef void orphan(self, int vertex) noexcept nogil
    cdef void flood(self, int start, int parent, int ring) noexcept nogil
    cdef void mend(self, int ring) noexcept nogil
    cdef inline void _enter(self, int vertex, int parent, int ring) noexcept nogil
    cdef inline Walk _walk(self, int v) noexcept nogil
    cdef inline int _step(self, Walk* walk) noexcept nogil
    cdef int _search(self, int root, long long budget) noexcept nogil
    cdef inline bint _is_lower(self, int u, int v) noexcept nogil
    cdef void _attach(self, int place, int lower) noexcept nogil
    cdef void _enclose(self) noexcept nogil
