cimport cython

from maintainer._buffer cimport Buffer
from maintainer._graph cimport Graph
from maintainer._id_columns cimport Id, IdWriter
from maintainer._rings cimport Rings


@cython.final
cdef class Results:
    cdef Graph graph
    cdef Py_ssize_t expected, max_changes, ring_record_count
    cdef IdWriter changed, ends, ring_ids
    cdef Buffer change_events, olds, news, ops, times, outcomes, ring_records

    cdef int check_size(self, Py_ssize_t row) except -1 nogil
    cdef int trace(self, int op, Id u, Id v, long long time, int outcome) except -1 nogil
    cdef int run(self, int op, int u, int v, long long time) except -1 nogil
    cdef int collect(self) except -1 nogil
    cdef int collect_rings(self, Rings rings) except -1 nogil
    cdef object ring_changes(self)
    cdef object applied(self, object events, object outcome)
