cimport cython

from maintainer.cores._adjacency cimport Adjacency, Vertex
from maintainer.support._buffer cimport Buffer


cdef enum:
    GROUP = 32           # vertices that share a ceiling; their cores fill one cache line
    HIGH_CORE = 32       # a ceiling need only cover the cores from this one up
    IN_CACHE = 1 << 20   # the most vertices whose cores fit in the cache

# A vertex's place in a doubly linked list. 0 marks either end.
cdef struct Link:
    int previous
    int next

# The head of such a list, usually of one O_k.
cdef struct Shell:
    int first
    int last
    int size


@cython.final
cdef class KOrder:
    cdef Adjacency graph
    cdef Buffer _core, _ceilings, _links, _shells
    cdef unsigned short* core       # by vertex
    cdef unsigned short* ceilings   # by group of vertices
    cdef Link* links                # by vertex
    cdef Shell* shells              # by core
    # Labels are below 2^label_bits. No core is higher than `top`. `bookmark` is the vertex that
    # Reordering has reached, or 0; when that vertex moves, it passes to the one before.
    cdef int label_bits, top, bookmark
    # `step` is the gap between labels at the ends of a list. `relabelled` counts, for the
    # statistics, the labels that have been rewritten to make room.
    cdef long long step, relabelled

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef int max_core(self) noexcept nogil
    cdef int vertex_count(self) noexcept nogil
    cdef void clear(self, int vertex_end) noexcept nogil
    cdef void move(self, int vertex, int k, int after, int run) noexcept nogil
    cdef void put(self, int vertex, int k, int after, int run) noexcept nogil
    cdef int count_core(self, const int* vertices, Py_ssize_t count, int k) noexcept nogil
    cdef inline void _fit_ceiling(self, Py_ssize_t group) noexcept nogil
    cdef void _relabel_around(self, int vertex, long long near) noexcept nogil


cdef inline bint precedes(const unsigned short* core, Vertex* vertices,
                          int u, int v) noexcept nogil:
    """Return whether `u` comes before `v` in the k-order, or is `v`."""
    # `|` and `&` in place of `or` and `and` leave no branch to mispredict.
    return (core[u] < core[v]) | ((core[u] == core[v]) & (vertices[u].label <= vertices[v].label))

cdef inline void unlink(Link* links, Shell* shell, int vertex) noexcept nogil:
    """Take a vertex out of a linked list."""
    cdef Link link = links[vertex]
    if link.previous:
        links[link.previous].next = link.next
    else:
        shell.first = link.next
    if link.next:
        links[link.next].previous = link.previous
    else:
        shell.last = link.previous
    shell.size -= 1

cdef inline Py_ssize_t select_below(
    const int* vertices, Py_ssize_t count, const unsigned short* core, unsigned int k, int* chosen
) noexcept nogil:
    """Copy the vertices whose core is below `k` to `chosen`, and return how many there are.

    Every vertex is written, and the count moves on only for those that qualify, so there is no
    branch to mispredict. `chosen` needs room for `count` vertices.
    """
    cdef Py_ssize_t i, vertex, found = 0
    for i in range(count):
        vertex = vertices[i]
        chosen[found] = vertex
        found += <unsigned int>core[vertex] < k
    return found

cdef inline const unsigned short* ceilings_for(KOrder order, int least) noexcept nogil:
    """Return the ceilings, or NULL if they would not help to find the cores from `least` up."""
    return order.ceilings if least >= HIGH_CORE and order.graph.vertex_capacity > IN_CACHE else NULL

cdef inline int core_or_zero(
    const unsigned short* core, const unsigned short* ceilings, unsigned int vertex, int least
) noexcept nogil:
    """Return a vertex's core. A core below `least` may come back as 0.

    `ceilings` is what `ceilings_for` returned for the same `least`.
    """
    if ceilings:
        # Under a low ceiling, read the core of vertex 0 instead, which is 0 and stays in the cache.
        # Multiplying does that without a branch.
        vertex *= ceilings[vertex // GROUP] >= least
    return core[vertex]
