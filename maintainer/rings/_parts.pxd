cimport cython

from maintainer.cores._adjacency cimport Adjacency, Vertex, degree, neighbour_at
from maintainer.cores._order cimport KOrder
from maintainer.rings._regions cimport Regions, Tree
from maintainer.support._buffer cimport Buffer


cdef enum:
    RANK_GAP = 1 << 16   # between successive new ranks, to leave room for reattached paths

# A vertex's place in the forest.
cdef struct Member:
    int part         # its slot, or 0 outside the K-core
    int parent       # a neighbour of lower rank in its region, or 0 for a root
    int previous     # in its part's list of members
    int next
    long long rank   # above its parent's; of equal ranks, the lower vertex counts as lower

cdef struct Part:
    long long edges
    int size
    int first     # the first of its members; in a free slot, the next free slot
    Tree tree     # the spanning tree of the members that are assigned to no region
    int home      # the region of those members, or 0 if the part was never divided
    char is_new   # whether it was made during this event
    char is_met   # whether the insertion under way has listed it among the parts to join

# A vertex that has changed parts during this event.
cdef struct Move:
    int vertex
    int old_slot   # the slot that it was in when the event began, or 0
    int next_out   # set by Rings: the next move out of the same slot
    int next_in    # and the next move into the same slot

# An iterator over a member's neighbours, from the last to the first.
cdef struct Walk:
    Vertex* vertex
    int left    # the neighbours still to be read; the walk ends at 0
    int unmet   # an upper bound on the members among the earlier neighbours still to be read

# An entry in the queue of a breadth-first search.
cdef struct Step:
    int vertex
    int came_from   # the place in the queue that it was reached from


@cython.final
cdef class Parts:
    cdef Adjacency graph
    cdef KOrder order
    cdef Regions regions
    cdef Buffer _members, _assigned, _slots, _queue, _gathered, _moves, _has_moved
    cdef Member* members            # by vertex
    cdef int* assigned              # each member's region, or 0 for its part's home
    cdef Part* slots
    cdef Step* queue                # shared by `flood` and by Search
    cdef int* gathered              # the queue of `gather`, which Search calls
    cdef Move* moves
    cdef unsigned char* has_moved   # by vertex: whether it is in `moves`
    # Every slot in use is below `part_end`. `first_free` starts the list of free slots.
    cdef int k, part_end, first_free, queue_size, move_end
    cdef long long clock            # the highest rank given out so far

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
    cdef void _enter_region(self, int vertex, int parent, int region) noexcept nogil
    cdef void _leave_region(self, int vertex) noexcept nogil


cdef inline int region_of(Parts parts, int v) noexcept nogil:
    """Return a member's region, or 0 if its part was never divided.

    In that case `assigned` is not even read.
    """
    cdef int home = parts.slots[parts.members[v].part].home
    return home and (parts.assigned[v] or home)

cdef inline Tree* tree_of(Parts parts, int v) noexcept nogil:
    """Return the spanning tree of a member's region, or of its part if that is not divided."""
    cdef Part* part = parts.slots + parts.members[v].part
    if part.home and parts.assigned[v]:
        return &parts.regions.slots[parts.assigned[v]].tree
    return &part.tree

cdef inline Walk walk_around(Parts parts, int v) noexcept nogil:
    """Start a walk over a member's neighbours. Call `next_member` while its `left` is not 0.

    A member's later neighbours are all members. If its core is exactly K, an exact mcd tells how
    many earlier ones are, so the walk can stop once it has met them all.
    """
    cdef Vertex* vertex = parts.graph.vertices + v
    cdef int unmet = vertex.earlier_degree
    if parts.order.core[v] == parts.k and not vertex.undercounted:
        unmet = vertex.max_core_degree - vertex.remaining_degree
    return Walk(vertex, degree(vertex) if unmet or vertex.remaining_degree else 0, unmet)

cdef inline int next_member(Parts parts, Walk* walk) noexcept nogil:
    """Return the walk's next neighbour, or 0 if that neighbour is outside the K-core."""
    walk.left -= 1
    cdef int w = neighbour_at(parts.graph.arena, walk.vertex, walk.left)
    if walk.left < walk.vertex.earlier_degree:
        if parts.order.core[w] < parts.k:
            return 0
        walk.unmet -= 1
    if walk.left <= walk.vertex.earlier_degree and not walk.unmet:
        walk.left = 0
    return w
