from maintainer.graph._graph cimport Graph


cdef enum:
    STRIDE = 4   # events between a prefetch and the use of what it fetched


cdef void fetch_ends(Graph graph, int u, int v) noexcept nogil
cdef void fetch_lists(Graph graph, int u, int v, bint inserts) noexcept nogil
