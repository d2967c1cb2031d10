cimport cython

from maintainer._graph cimport Graph
from maintainer._id_columns cimport IdColumn
from maintainer._results cimport Results
from maintainer._sorting cimport Lineup


cdef enum:
    BLOCK = 512     # events whose ids are looked up together


@cython.final
cdef class Batch:
    cdef Graph graph
    cdef Results results
    cdef Lineup due
    cdef object events
    cdef IdColumn ends
    cdef Py_ssize_t size
    cdef bint inserts
    cdef unsigned char* ops
    cdef const long long* times
    cdef const long long* cutoffs
    cdef unsigned char* outcomes
    cdef int vertices[2 * BLOCK]

    cdef int _run_block(self, Py_ssize_t start, int count) except -1 nogil
    cdef inline void _look_ahead(self, Py_ssize_t start, int i, int count) noexcept nogil
    cdef int _run_timed(self, Py_ssize_t row, int u, int v) except -1 nogil
    cdef int _line_up_oldest(self, long long cutoff) except -1 nogil
