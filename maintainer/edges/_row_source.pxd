cimport cython

from maintainer.edges._live cimport LiveEdges
from maintainer.edges._row_index cimport RowIndex
from maintainer.edges._rows cimport Rows
from maintainer.edges._source cimport BaseSource, Citation
from maintainer.edges._tally cimport Tally
from maintainer.ids._sorting cimport Sorter
from maintainer.support._age_queue cimport AgeQueue
from maintainer.support._edge_table cimport EdgeTable
from maintainer.support._int_list cimport IntList


# A row's new value.
cdef struct RowChange:
    int op             # ROW, NEW_ROW or EDGE_ROW
    int row
    int* ends          # two vertices for each edge
    Py_ssize_t count   # the number of edges; 0 deletes the row
    long long time
    long long origin


cdef class RowSource(BaseSource):
    cdef LiveEdges live
    cdef Rows rows
    cdef RowIndex index          # None unless `has_index`
    cdef Tally tally             # None unless `has_tally`, which a `min_count` needs
    cdef EdgeTable repeats       # scratch space: the edges of one row, if `has_tally`
    cdef bint has_index, has_tally
    cdef AgeQueue ages           # if timed: the rows, oldest first
    cdef Sorter due              # scratch space: the rows that are about to be deleted together
    cdef IntList scratch, old_ends
    cdef long long overwritten   # see `Stats.overwritten`

    cdef int reserve(self, Py_ssize_t rows, Py_ssize_t edges) except -1 nogil
    @cython.final
    cdef int set_row(self, RowChange change, bint is_late) except -1 nogil
    @cython.final
    cdef int stamp(self, int row, long long time, long long origin, bint is_new) except -1 nogil
    cdef int build_index(self) except -1

    cdef void fetch(self, int u, int v) noexcept nogil
    cdef int reserve_vertices(self) except -1 nogil
    cdef int reshape(self, bint is_alone, bint evidence) except -1
    cdef long long oldest(self, long long cutoff) noexcept nogil
    cdef int expire(self, long long seen) except -1 nogil
    cdef int withdraw(self, long long time) except -1 nogil
    cdef int forget_edges(self, int vertex, int* neighbours, Py_ssize_t count) except -1 nogil
    cdef bint cite(self, int u, int v, Citation* found) noexcept nogil
    cdef int begin_copy(self) except -1
    cdef void end_copy(self) noexcept

    @cython.final
    cdef int _replace_edges(self, RowChange change, bint is_new) except -1 nogil
    @cython.final
    cdef inline int _hold(self, int u, int v) except -1 nogil
    @cython.final
    cdef inline int _release(self, int u, int v) except -1 nogil
    @cython.final
    cdef Py_ssize_t _without_repeats(self, int* ends, Py_ssize_t count) except -1 nogil
    @cython.final
    cdef inline int _unindex(self, int row) except -1 nogil
    @cython.final
    cdef inline int _index(self, int row) except -1 nogil
    @cython.final
    cdef int _refill(self, int row, int* ends, Py_ssize_t count) except -1 nogil
    @cython.final
    cdef int _release_old_edges(self, int op, long long time) except -1 nogil
    @cython.final
    cdef inline int _add_to_due(self, int row) except -1 nogil
    @cython.final
    cdef int _drop_due(self, int op, long long time) except -1 nogil


cdef Py_ssize_t _without_loops(int* ends, Py_ssize_t count) noexcept nogil
cdef void _swap(int* ends, Py_ssize_t one, Py_ssize_t other) noexcept nogil
