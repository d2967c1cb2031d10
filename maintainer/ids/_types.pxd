cimport cython

from maintainer.ids._id_columns cimport Id
from maintainer.support._buffer cimport Buffer


cdef enum:
    GRAPH_SEPARATOR = 0x1F   # ends the graph's name in an id, where graphs share a maintainer
    NO_TYPE = -1

cdef struct TypedLimit:
    Id type   # the type's name, without the colon
    long long limit


@cython.final
cdef class Limits:
    cdef list _names         # keeps alive the bytes that `typed` borrows
    cdef Buffer _typed
    cdef TypedLimit* typed
    cdef int type_count
    cdef long long untyped   # the limit that was given without a type, or 0
    cdef bint scoped         # whether ids start with their graph's name

    cdef int type_of(self, Id name) noexcept nogil


cdef Id without_graph(Id name) noexcept nogil
