cimport cython

from maintainer.cores._adjacency cimport Adjacency, Vertex, degree, neighbour_at
from maintainer.cores._order cimport KOrder
from maintainer.rings._regions cimport Regions, Tree
from maintainer.support._buffer cimport Buffer


cdef enum:
    RANK_GAP = 1 << 16   # between a new member and the last, for paths to be squeezed into

cdef struct Member:
    int part         # 0 outside the K-core
    int parent       # a neighbour of lower rank in its region, or 0 for a root
    int previous     # in its part's list
    int next
    long long rank

cdef struct Part:
    long long edges
    int size
    int first        # of its list; in a free slot, the next free one
    Tree tree        # of the members that have no label
    int home         # their region, or 0 if the part was never divided
    char is_new      # it was made during this event
    char is_met      # an insertion has already listed it

# A vertex that has changed parts during this event, and where it was when that began.
cdef struct Move:
    int vertex
    int source
    int next_out   # these two are for the reader, to group moves with
    int next_in

# Over a member's neighbours, from the last to the first.
cdef struct Walk:
    Vertex* vertex
    int left
    int unmet   # at most so many of the earlier ones that are left are members

cdef struct Step:
    int vertex
    int source   # the place in the queue that it was reached from


@cython.final
cdef class Parts:
    cdef Adjacency graph
    cdef KOrder order
    cdef Regions regions
    cdef Buffer _members, _labels, _slots, _queue, _gathered, _moves, _has_moved
    cdef Member* members
    cdef int* labels   # each member's region, or 0 for its part's home
    cdef Part* slots
    cdef Step* queue
    cdef int* gathered
    cdef Move* moves
    cdef unsigned char* has_moved
    cdef int k, part_end, first_free, queue_size, move_end
    cdef long long clock

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef int discover(self, int start) noexcept nogil
    cdef void forget_moves(self) noexcept nogil
    cdef void free_part(self, int part) noexcept nogil
    cdef int new_part(self) noexcept nogil
    cdef void free_if_short_lived(self, int part) noexcept nogil
    cdef void leave(self, int vertex) noexcept nogil
    cdef void enter(self, int vertex, int parent, int part) noexcept nogil
    cdef void flood(self, int start, int parent, int part, int most) noexcept nogil
    cdef void gather(self, int start, int parent, int region, int low, int high) noexcept nogil
    cdef void _plant(self, int vertex, int parent, int region) noexcept nogil
    cdef void _uproot(self, int vertex) noexcept nogil


cdef inline int region_of(Parts parts, int v) noexcept nogil:
    """0 in a part that was never divided, whose labels are then not even read."""
    cdef int home = parts.slots[parts.members[v].part].home
    return home and (parts.labels[v] or home)

cdef inline Tree* tree_of(Parts parts, int v) noexcept nogil:
    cdef Part* part = parts.slots + parts.members[v].part
    if part.home and parts.labels[v]:
        return &parts.regions.slots[parts.labels[v]].tree
    return &part.tree

cdef inline Walk walk_around(Parts parts, int v) noexcept nogil:
    """A member's later neighbours are all members. mcd may tell how many earlier ones are."""
    cdef Vertex* vertex = parts.graph.vertices + v
    cdef int unmet = vertex.earlier_degree
    if parts.order.core[v] == parts.k and not vertex.undercounted:
        unmet = vertex.max_core_degree - vertex.remaining_degree
    return Walk(vertex, degree(vertex) if unmet or vertex.remaining_degree else 0, unmet)

cdef inline int next_member(Parts parts, Walk* walk) noexcept nogil:
    """The next neighbour, or 0 if that one is outside the K-core."""
    walk.left -= 1
    cdef int w = neighbour_at(parts.graph.arena, walk.vertex, walk.left)
    if walk.left < walk.vertex.earlier_degree:
        if parts.order.core[w] < parts.k:
            return 0
        walk.unmet -= 1
    if walk.left <= walk.vertex.earlier_degree and not walk.unmet:
        walk.left = 0
    return w
