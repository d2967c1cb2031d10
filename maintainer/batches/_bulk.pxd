from maintainer.cores._adjacency cimport Adjacency
from maintainer.edges._edge_source cimport EdgeSource
from maintainer.edges._edges cimport Edges
from maintainer.ids._id_columns cimport IdColumn
from maintainer.ids._vertex_ids cimport VertexIds


cdef Py_ssize_t note_edges(EdgeSource source, int* ends, Py_ssize_t count, object seen,
                           object counts, object origins) except -1
cdef int decompose(Edges edges, Py_ssize_t listed) except -1
cdef long long* _optional(object column, Py_ssize_t count) except? NULL
cdef int _number(VertexIds ids, IdColumn* column, Py_ssize_t count, int* ends) except -1
cdef int _build(Edges edges, int* ends, Py_ssize_t count) except -1
cdef void _fill(Adjacency graph, int vertex_end, int* ends, Py_ssize_t count,
                int** cursors) noexcept nogil
cdef void _drop_repeats(Adjacency graph, int vertex_end, int* seen_from) noexcept nogil
