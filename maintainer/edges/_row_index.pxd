cimport cython

from maintainer.edges._rows cimport RowEdge, Rows
from maintainer.support._buffer cimport Buffer
from maintainer.support._packed_table cimport PackedTable


# A mention's place in its edge's list.
cdef struct Place:
    int previous   # the head has none, so it keeps the latest mention here, or 0 if that is unknown
    int next

# The same for a mention in the pool, whose number does not tell its row.
cdef struct PoolPlace:
    Place place
    int row


@cython.final
cdef class RowIndex:
    cdef Rows rows
    cdef PackedTable heads           # the head of each edge's list
    cdef Buffer _of_rows, _of_pool   # a Place for each row, and a PoolPlace for each pooled edge

    cdef int add_row(self, int row) except -1 nogil
    cdef int remove_row(self, int row) except -1 nogil
    cdef int any_row(self, int u, int v) noexcept nogil
    cdef int latest_row(self, int u, int v) noexcept nogil
    cdef int _add(self, int mention) except -1 nogil
    cdef int _remove(self, int mention) except -1 nogil
    cdef inline int _set_head(self, long long edge, int mention) except -1 nogil
    cdef inline int _head(self, long long edge) noexcept nogil
    cdef inline int _latest(self, int head) noexcept nogil
    cdef inline void _set_latest(self, int head, int mention) noexcept nogil
    cdef inline int _first_mention(self, int row) noexcept nogil
    cdef inline bint _is_later(self, int one, int other) noexcept nogil
    cdef inline RowEdge* _edge(self, int mention) noexcept nogil
    cdef inline Place* _place(self, int mention) noexcept nogil
    cdef inline PoolPlace* _in_pool(self, int mention) noexcept nogil
    cdef inline int _row(self, int mention) noexcept nogil
