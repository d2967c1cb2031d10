cimport cython

from maintainer._adjacency cimport Adjacency
from maintainer._buffer cimport Buffer
from maintainer._ledger cimport Ledger


@cython.final
cdef class Undo:
    cdef Adjacency graph
    cdef Ledger edges
    cdef Buffer _degrees
    cdef int* degrees
    cdef int vertex_end, cursor
    cdef bint keeps_ids

    cdef int remember(self, int u, int v, long long seen, long long count) except -1 nogil
    cdef int degree_of(self, int vertex) noexcept nogil
