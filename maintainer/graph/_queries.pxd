from maintainer.graph._graph cimport Graph


cdef bint has_prefix(Graph graph, int vertex, char* prefix, int length) noexcept nogil
