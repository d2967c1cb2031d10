cimport cython

from maintainer.edges._rows cimport RowEdge, Rows
from maintainer.support._buffer cimport Buffer
from maintainer.support._packed_table cimport PackedTable


# A mention's place in its edge's list.
cdef struct Place:
    int previous   # in the first: the mention with the latest record, or 0 if that is not known
    int next

cdef struct PoolPlace:
    Place place
    int row


@cython.final
cdef class RowIndex:
    cdef Rows rows
    cdef PackedTable firsts
    cdef Buffer _of_rows, _of_pool

    cdef int add_row(self, int row) except -1 nogil
    cdef int remove_row(self, int row) except -1 nogil
    cdef int any_row(self, int u, int v) noexcept nogil
    cdef int latest_row(self, int u, int v) noexcept nogil
    cdef int _add(self, int mention) except -1 nogil
    cdef int _remove(self, int mention) except -1 nogil
    cdef inline int _set_first(self, long long edge, int mention) except -1 nogil
    cdef inline int _first(self, long long edge) noexcept nogil
    cdef inline bint _is_later(self, int one, int other) noexcept nogil
    cdef inline RowEdge* _edge(self, int mention) noexcept nogil
    cdef inline Place* _place(self, int mention) noexcept nogil
    cdef inline PoolPlace* _in_pool(self, int mention) noexcept nogil
    cdef inline int _row(self, int mention) noexcept nogil
