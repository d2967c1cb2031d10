cimport cython

from maintainer.ids._id_columns cimport Id
from maintainer.support._buffer cimport Buffer


cdef enum:
    GRAPH_SEPARATOR = 0x1F
    NO_TYPE = -1

cdef struct TypedLimit:
    Id type
    long long limit


@cython.final
cdef class Limits:
    cdef list _names
    cdef Buffer _typed
    cdef TypedLimit* typed
    cdef int type_count
    cdef long long untyped
    cdef bint scoped

    cdef int type_of(self, Id name) noexcept nogil


cdef Id without_graph(Id name) noexcept nogil
