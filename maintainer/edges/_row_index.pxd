cimport cython

from maintainer.edges._rows cimport RowEdge, Rows
from maintainer.support._buffer cimport Buffer
from maintainer.support._packed_table cimport PackedTable


# A mention's place in its edge's heap.
cdef struct Place:
    int child      # the first of the mentions below it
    int next       # the next mention below the same one
    int previous   # the one whose `child` or `next` it is, or 0 at the top

# The same for a mention in the pool, whose number does not tell its row.
cdef struct PoolPlace:
    Place place
    int row
    int before     # the mention before it in its row


@cython.final
cdef class RowIndex:
    cdef Rows rows
    cdef PackedTable tops            # the top of each edge's heap
    cdef Buffer _of_rows, _of_pool   # a Place for each row, and a PoolPlace for each pooled edge

    cdef int add_row(self, int row) except -1 nogil
    cdef int remove_row(self, int row) except -1 nogil
    cdef int latest_row(self, int u, int v) noexcept nogil
    cdef int take_out(self, int u, int v) except -1 nogil
    cdef int _add(self, int mention) except -1 nogil
    cdef int _remove(self, int mention) except -1 nogil
    cdef int _merged_children(self, int mention) noexcept nogil
    cdef inline int _merged(self, int one, int other) noexcept nogil
    cdef inline int _set_top(self, long long edge, int mention) except -1 nogil
    cdef inline int _top(self, long long edge) noexcept nogil
    cdef inline int _first_mention(self, int row) noexcept nogil
    cdef inline RowEdge* _edge(self, int mention) noexcept nogil
    cdef inline Place* _place(self, int mention) noexcept nogil
    cdef inline PoolPlace* _in_pool(self, int mention) noexcept nogil
    cdef inline int _row(self, int mention) noexcept nogil
