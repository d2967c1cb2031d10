cimport cython

from maintainer._buffer cimport Buffer
from maintainer._graph cimport Graph
from maintainer._id_columns cimport IdColumn, IdWriter


cdef enum:
    BLOCK = 512     # events whose ids are looked up together


@cython.final
cdef class Batch:
    cdef Graph graph
    cdef object events
    cdef IdColumn ends
    cdef Py_ssize_t size, max_changes
    cdef bint inserts
    cdef unsigned char* ops
    cdef const long long* times
    cdef const long long* cutoffs
    cdef unsigned char* outcomes
    cdef int vertices[2 * BLOCK]
    cdef IdWriter changed, expired
    cdef Buffer change_events, olds, news, expiry_positions, expiry_times

    cdef int _run_block(self, Py_ssize_t start, int count) except -1 nogil
    cdef inline void _look_ahead(self, Py_ssize_t start, int i, int count) noexcept nogil
    cdef int _expire(self, Py_ssize_t row) except -1 nogil
    cdef int _collect(self) except -1 nogil
