cimport cython

from maintainer.cores._adjacency cimport Adjacency, Vertex
from maintainer.cores._order cimport KOrder
from maintainer.support._buffer cimport Buffer


cdef enum:
    RANK_GAP = 1 << 16   # between a new member and the last, for paths to be squeezed into
    FIRST_BUDGET = 128   # edges that a search may read before the others get their turn

cdef enum:
    ATTACHED, ENCLOSED, UNDECIDED   # how a search ends

cdef struct Member:
    int part         # 0 outside the K-core
    int parent       # a neighbour of lower rank, or 0 for a root
    int previous     # in its part's list
    int next
    long long rank

cdef struct Part:
    long long edges
    int size
    int first        # of its list; in a free slot, the next free one
    int root
    char is_new      # it was made during this event
    char is_met      # an insertion has already listed it

# A vertex that has changed parts during this event, and where it was when that began.
cdef struct Move:
    int vertex
    int source
    int next_out   # these two are for the reader, to group moves with
    int next_in

# Where new members touch the largest part that they join.
cdef struct Contact:
    int member
    int newcomer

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
    cdef Buffer _members, _parts, _queue, _roots, _met, _moves, _has_moved
    cdef Member* members
    cdef Part* parts
    cdef Step* queue
    cdef int* roots
    cdef int* met
    cdef Move* moves
    cdef unsigned char* has_moved
    cdef Contact contact
    cdef int k, part_end, first_free, queue_size, root_count, open_count, met_count, move_end
    cdef int broken
    cdef long long clock, searched

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef void inserted(self, int first, int second, int* promoted, int count) noexcept nogil
    cdef void removed(self, int first, int second, int* demoted, int count) noexcept nogil
    cdef void mend(self) noexcept nogil
    cdef int discover(self, int start) noexcept nogil
    cdef void forget_moves(self) noexcept nogil
    cdef void free_part(self, int part) noexcept nogil
    cdef void _meet(self, int member, int newcomer) noexcept nogil
    cdef void _join(self, int start, long long edges) noexcept nogil
    cdef int _new_part(self) noexcept nogil
    cdef inline void _free_if_short_lived(self, int part) noexcept nogil
    cdef inline void _note_move(self, int vertex) noexcept nogil
    cdef void _leave(self, int vertex) noexcept nogil
    cdef inline void _enter(self, int vertex, int parent, int part) noexcept nogil
    cdef inline void _orphan(self, int vertex) noexcept nogil
    cdef void _flood(self, int start, int parent, int part) noexcept nogil
    cdef void _find_parents(self, int part) noexcept nogil
    cdef inline Walk _walk(self, int v) noexcept nogil
    cdef inline int _step(self, Walk* walk) noexcept nogil
    cdef int _search(self, int root, long long budget) noexcept nogil
    cdef inline bint _is_lower(self, int u, int v) noexcept nogil
    cdef void _attach(self, int place, int lower) noexcept nogil
    cdef void _enclose(self) noexcept nogil
