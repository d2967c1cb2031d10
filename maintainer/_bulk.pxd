from maintainer._adjacency cimport Adjacency
from maintainer._graph cimport Graph
from maintainer._id_columns cimport IdColumn
from maintainer._vertex_ids cimport VertexIds


cdef int record_edges(Graph graph, int* ends, Py_ssize_t count, object seen, object counts) except -1
cdef int decompose(Graph graph, Py_ssize_t listed) except -1
cdef int _number(VertexIds ids, IdColumn* column, Py_ssize_t count, int* ends) except -1
cdef int _build(Graph graph, int* ends, Py_ssize_t count) except -1
cdef void _fill(Adjacency graph, int vertex_end, int* ends, Py_ssize_t count,
                int** cursors) noexcept nogil
cdef void _drop_repeats(Adjacency graph, int vertex_end, int* seen_from) noexcept nogil
