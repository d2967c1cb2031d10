cimport cython

from maintainer.cores._adjacency cimport Adjacency, Vertex
from maintainer.support._buffer cimport Buffer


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
    cdef Buffer _core, _links, _shells
    cdef unsigned short* core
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

cdef inline int count_core(
    const int* vertices, Py_ssize_t count, const unsigned short* core, unsigned short k
) noexcept nogil:
    cdef Py_ssize_t i, found = 0
    for i in range(count):
        found += core[vertices[i]] == k
    return found
