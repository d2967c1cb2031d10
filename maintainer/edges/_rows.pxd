cimport cython

from maintainer.edges._source cimport Citation
from maintainer.ids._id_columns cimport IdWriter
from maintainer.ids._vertex_ids cimport VertexIds
from maintainer.support._buffer cimport Buffer
from maintainer.support._int_list cimport IntList


# One of a row's edges. The first lies in the row's own slot, and the others in a pool.
cdef struct RowEdge:
    int u      # 0 in the slot of a row that has no edge
    int v
    int next   # the place of the row's next edge in the pool, or 0


@cython.final
cdef class RowCopy:
    cdef IdWriter keys
    cdef IntList sizes, ends   # each row's number of edges, and two vertices for each edge
    cdef Buffer seen, origins

    cdef int add(self, Rows rows, int row) except -1 nogil
    cdef tuple finish(self, Rows rows)


@cython.final
cdef class Rows:
    cdef VertexIds keys
    cdef bint has_times, has_origins
    cdef Buffer _firsts, _pool, _seen, _origins, _copied
    cdef IntList emptied         # the rows that `discard` has marked
    cdef RowEdge* firsts         # each row's first edge
    cdef RowEdge* pool           # all further edges, from place 1
    cdef long long* seen         # each row's time
    cdef long long* origins      # each row's origin plus one, so that 0 stands for none
    # The rows that there is room for, the first place in the pool that was never used, and the
    # head of the list of its freed places.
    cdef int capacity, pool_end, first_free
    cdef RowCopy before          # the rows that changed before the copy read them, as they were
    cdef unsigned char* copied   # for each row, whether the copy has it
    cdef int copy_end            # one more than the highest row when the copy began, or 0

    cdef int reserve(self, Py_ssize_t rows, Py_ssize_t edges) except -1 nogil
    cdef int keep(self, bint times, bint origins) except -1
    cdef int fill(self, int row, int* ends, Py_ssize_t count) except -1 nogil
    cdef int drop_next(self, int row, RowEdge* edge, bint moves_up) except -1 nogil
    cdef int stamp(self, int row, long long time, long long origin) except -1 nogil
    cdef Citation citation(self, int row) noexcept nogil
    cdef bint has_exactly(self, int row, int* ends, Py_ssize_t count) noexcept nogil
    cdef int discard(self, int row) except -1 nogil
    cdef void forget_discarded(self) noexcept nogil
    cdef int begin_copy(self) except -1
    cdef inline int _preserve(self, int row) except -1 nogil
    cdef void end_copy(self) noexcept


cdef inline bint has_edges(Rows rows, int row) noexcept nogil:
    return rows.firsts[row].u != 0

cdef inline RowEdge* first_edge(Rows rows, int row) noexcept nogil:
    return rows.firsts + row if has_edges(rows, row) else NULL

cdef inline RowEdge* next_edge(Rows rows, RowEdge* edge) noexcept nogil:
    return rows.pool + edge.next if edge.next else NULL
