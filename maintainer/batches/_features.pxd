cimport cython

from maintainer.edges._live cimport LiveEdges
from maintainer.ids._id_columns cimport IdWriter
from maintainer.support._buffer cimport Buffer
from maintainer.support._int_list cimport IntList


# The columns of `Features` that have an item for each record.
cdef struct RecordFeatures:
    long long event
    long long reached
    long long late
    long long vertex_count

# Those that have an item for each vertex, apart from its id.
cdef struct VertexFeatures:
    long long core
    long long degree
    long long hub
    long long ring
    long long ring_size


@cython.final
cdef class FeatureLog:
    cdef LiveEdges live
    # Of the record in hand: the ends of its edges, and the old ends of the rows that it deletes.
    cdef IntList ends, old_ends
    cdef bint is_late, truncates
    cdef Buffer records, vertices
    cdef IdWriter ids
    cdef Py_ssize_t record_count

    cdef int end_record(self, Py_ssize_t event) except -1 nogil
    cdef Py_ssize_t _describe(self, IntList ends) except -1 nogil
    cdef object finish(self)
