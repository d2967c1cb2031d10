cimport cython

from maintainer.support._buffer cimport Buffer
from maintainer.support._platform cimport find_last, prefetch


cdef enum:
    # No core can reach 2^16 with this many edges, so cores are stored in 16 bits.
    MAX_EDGES = 2_000_000_000
    SLOT_BYTES = 4         # a slot of the arena is one int
    BLOCK_UNIT = 4         # a block's neighbours start at a multiple of this many slots
    SWEEP_STEP = 256       # slots that a sweep compacts for each new edge
    MAX_UNINDEXED = 4096   # a block of larger capacity has an index of its earlier neighbours

# Everything that an event reads about a vertex, except its core. It fills half a cache line.
cdef struct Vertex:
    long long label                   # its place in O_k: labels rise along the list
    unsigned int block                # where its neighbours start, in BLOCK_UNITs
    int capacity                      # the number of neighbours that its block can hold
    int earlier_degree                # the number of earlier neighbours
    unsigned short remaining_degree   # deg+: the number of later neighbours
    unsigned short undercounted       # whether mcd is only a lower bound; see _removal.py
    int max_core_degree               # mcd
    # Scratch space, which is 0 between uses. An insertion keeps the number of the vertex's Visit
    # here. The rings' search and their evidence borrow it too.
    int visit


@cython.final
cdef class Adjacency:
    cdef Buffer _vertices, _arena
    cdef Vertex* vertices
    cdef int* arena
    cdef int vertex_capacity
    cdef Py_ssize_t arena_end, edge_count   # `arena_end` is the first slot after the last block
    # A sweep reads at `sweep_from`, which is 0 between sweeps, and writes at `sweep_to`. The other
    # two are `arena_end` and `edge_count` as they were when the last sweep ended.
    cdef Py_ssize_t sweep_from, sweep_to, swept_end, swept_edges
    cdef unsigned long long seed            # for the indexes' hash

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef int link(self, int first, int second) except -1 nogil
    cdef bint unlink(self, int first, int second) noexcept nogil
    cdef void flip(self, int first, int second, int position) noexcept nogil
    cdef int lay_out(self, int vertex_end, int* degrees) except -1 nogil
    cdef void repack(self) noexcept nogil
    cdef void rebuild_index(self, Vertex* vertex) noexcept nogil
    cdef void prefetch_index(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef int find_earlier(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef inline void _add_later(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef inline bint _drop_later(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef inline void _add_earlier(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef inline void _drop_earlier(self, Vertex* vertex, int position) noexcept nogil
    cdef inline int _probe_start(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef int* _index_entry(self, Vertex* vertex, int neighbour, int entry) noexcept nogil
    cdef void _unindex(self, Vertex* vertex, int position) noexcept nogil
    cdef inline int _reserve_slots(self, Py_ssize_t more) except -1 nogil
    cdef int _make_room(self, int first, int second) except -1 nogil
    cdef inline void _append(self, int v, int capacity) noexcept nogil
    cdef void _move(self, int v, int capacity) noexcept nogil
    cdef void _sweep(self, Py_ssize_t slots) noexcept nogil
    cdef inline void _slide(self, int v) noexcept nogil


cdef inline int degree(const Vertex* vertex) noexcept nogil:
    return vertex.earlier_degree + vertex.remaining_degree

cdef inline int* earlier(int* arena, const Vertex* vertex) noexcept nogil:
    """Return the start of a vertex's earlier neighbours."""
    return arena + <Py_ssize_t>vertex.block * BLOCK_UNIT

cdef inline int* later(int* arena, const Vertex* vertex) noexcept nogil:
    """Return the start of a vertex's later neighbours, which end where its capacity does."""
    return earlier(arena, vertex) + vertex.capacity - vertex.remaining_degree

cdef inline int neighbour_at(int* arena, const Vertex* vertex, int i) noexcept nogil:
    """Return a vertex's neighbour number `i`, counting the earlier ones first."""
    if i < vertex.earlier_degree:
        return earlier(arena, vertex)[i]
    return later(arena, vertex)[i - vertex.earlier_degree]

cdef inline void prefetch_block(int* arena, const Vertex* vertex) noexcept nogil:
    """Prefetch both ends of both neighbour lists. For most vertices that is the whole block."""
    prefetch(earlier(arena, vertex))
    prefetch(earlier(arena, vertex) + vertex.earlier_degree)
    prefetch(later(arena, vertex))
    prefetch(earlier(arena, vertex) + vertex.capacity - 1)

cdef inline bint has_later(int* arena, const Vertex* vertex, int neighbour) noexcept nogil:
    """Return whether `neighbour` is one of a vertex's later neighbours."""
    return find_last(later(arena, vertex), vertex.remaining_degree, neighbour) >= 0


cdef int _at_least(int count) noexcept nogil
cdef int _fitted(int count) noexcept nogil
cdef int _grown(Vertex* vertex) noexcept nogil
cdef int _index_size(int capacity) noexcept nogil
cdef Py_ssize_t _block_size(int capacity) noexcept nogil
