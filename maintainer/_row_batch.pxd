cimport cython

from maintainer._buffer cimport Buffer
from maintainer._graph cimport Graph
from maintainer._id_columns cimport IdColumn
from maintainer._results cimport Results
from maintainer._rows cimport Rows
from maintainer._sorting cimport Lineup


@cython.final
cdef class RowBatch:
    cdef Graph graph
    cdef Rows rows
    cdef Results results
    cdef Lineup due
    cdef object columns
    cdef IdColumn all_ends, edge_ends, row_keys
    cdef Py_ssize_t size, edges_done, rows_done
    cdef unsigned char* ops
    cdef const long long* times
    cdef const long long* cutoffs
    cdef Buffer _vertices, _slots, _held

    cdef Py_ssize_t _run_block(self, Py_ssize_t start) except -1 nogil
    cdef int _run_one(self, Py_ssize_t at, int row, int* ends, Py_ssize_t count) except -1 nogil
    cdef int _set(self, Py_ssize_t at, int row, int* ends, Py_ssize_t count) except -1 nogil
    cdef int _release(self, int row, int op, long long time) except -1 nogil
    cdef int _drop_due(self, int op, long long time) except -1 nogil
