cimport cython

from maintainer.support._buffer cimport Buffer
from maintainer.support._platform cimport find_last, prefetch


cdef enum:
    # No core can reach 2^16 with this many edges, so cores are stored in 16 bits.
    MAX_EDGES = 2_000_000_000
    BLOCK_UNIT = 4         # neighbours start on multiples of this many slots
    SWEEP_STEP = 256       # slots that a sweep passes for each new edge
    HUB_CAPACITY = 4096    # larger blocks carry an index of their earlier neighbours

# All that an event reads about a vertex, but for its core, in half a cache line.
cdef struct Vertex:
    long long label         # its place in O_k
    unsigned int block      # where its neighbours are, in BLOCK_UNITs
    int capacity
    int earlier_degree
    unsigned short remaining_degree   # deg+: the number of later neighbours
    unsigned short undercounted       # whether mcd is only a lower bound; see _removal.py
    int max_core_degree     # mcd
    int visit               # its Visit during an insertion's search, and otherwise 0


@cython.final
cdef class Adjacency:
    cdef Buffer _vertices, _arena
    cdef Vertex* vertices
    cdef int* arena
    cdef int vertex_capacity
    cdef Py_ssize_t arena_end, edge_count
    cdef Py_ssize_t sweep_from, sweep_to, swept_end, swept_edges
    cdef unsigned long long seed

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef int link(self, int first, int second) except -1 nogil
    cdef bint unlink(self, int first, int second) noexcept nogil
    cdef void flip(self, int first, int second, int position) noexcept nogil
    cdef int lay_out(self, int vertex_end, int* degrees) except -1 nogil
    cdef void repack(self) noexcept nogil
    cdef void index_hub(self, Vertex* vertex) noexcept nogil
    cdef void prefetch_index(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef int find_earlier(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef inline void _add_later(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef inline bint _drop_later(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef inline void _add_earlier(self, Vertex* vertex, int neighbour) noexcept nogil
    cdef inline void _drop_earlier(self, Vertex* vertex, int position) noexcept nogil
    cdef inline int _home(self, Vertex* vertex, int neighbour) noexcept nogil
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
    return arena + <Py_ssize_t>vertex.block * BLOCK_UNIT

cdef inline int* later(int* arena, const Vertex* vertex) noexcept nogil:
    return earlier(arena, vertex) + vertex.capacity - vertex.remaining_degree

cdef inline int neighbour_at(int* arena, const Vertex* vertex, int i) noexcept nogil:
    if i < vertex.earlier_degree:
        return earlier(arena, vertex)[i]
    return later(arena, vertex)[i - vertex.earlier_degree]

cdef inline void prefetch_block(int* arena, const Vertex* vertex) noexcept nogil:
    """Both ends of both lists, which for most vertices is all of them."""
    prefetch(earlier(arena, vertex))
    prefetch(earlier(arena, vertex) + vertex.earlier_degree)
    prefetch(later(arena, vertex))
    prefetch(earlier(arena, vertex) + vertex.capacity - 1)

cdef inline bint has_later(int* arena, const Vertex* vertex, int neighbour) noexcept nogil:
    return find_last(later(arena, vertex), vertex.remaining_degree, neighbour) >= 0


cdef int _at_least(int count) noexcept nogil
cdef int _fitted(int count) noexcept nogil
cdef int _grown(Vertex* vertex) noexcept nogil
cdef int _index_size(int capacity) noexcept nogil
cdef Py_ssize_t _block_size(int capacity) noexcept nogil
