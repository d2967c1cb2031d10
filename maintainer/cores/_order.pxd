cimport cython

from maintainer.cores._adjacency cimport Adjacency, Vertex
from maintainer.support._buffer cimport Buffer


cdef enum:
    GROUP = 32         # vertices under one ceiling: their cores fill a cache line
    HIGH_CORE = 32     # a ceiling need not cover lower ones
    MANY = 1 << 20     # vertices, whose cores no longer fit in the cache

cdef struct Link:
    int previous
    int next

cdef struct Shell:
    int first
    int last
    int size


@cython.final
cdef class KOrder:
    cdef Adjacency graph
    cdef Buffer _core, _ceilings, _links, _shells
    cdef unsigned short* core
    cdef unsigned short* ceilings
    cdef Link* links
    cdef Shell* shells
    cdef int label_bits, top, bookmark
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


cdef inline bint precedes(const unsigned short* core, Vertex* vertices, int u, int v) noexcept nogil:
    return (core[u] < core[v]) | ((core[u] == core[v]) & (vertices[u].label <= vertices[v].label))

cdef inline void unlink(Link* links, Shell* shell, int vertex) noexcept nogil:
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
    """Copy out and count the vertices whose core is below `k`, with no branch to mispredict."""
    cdef Py_ssize_t i, vertex, found = 0
    for i in range(count):
        vertex = vertices[i]
        chosen[found] = vertex
        found += <unsigned int>core[vertex] < k
    return found

cdef inline const unsigned short* ceilings_for(KOrder order, int least) noexcept nogil:
    """NULL where they would not help to find the cores from `least` up."""
    return order.ceilings if least >= HIGH_CORE and order.graph.vertex_capacity > MANY else NULL

cdef inline int core_from(
    const unsigned short* core, const unsigned short* ceilings, unsigned int vertex, int least
) noexcept nogil:
    """The vertex's core. One below `least` may read as 0, the core of vertex 0."""
    if ceilings:
        vertex *= ceilings[vertex // GROUP] >= least
    return core[vertex]
