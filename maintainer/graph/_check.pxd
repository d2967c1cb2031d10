from maintainer.graph._graph cimport Graph


cdef int _check_member(Graph graph, int v, int slot) except -1
cdef int _check_order(Graph graph) except -1
cdef int _check_vertex(Graph graph, int v, int* seen_from) except -1
cdef int _require(Graph graph, bint is_true, int v, str claim) except -1
