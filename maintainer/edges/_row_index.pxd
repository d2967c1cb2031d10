cimport cython

from maintainer.edges._rows cimport Rows
from maintainer.support._buffer cimport Buffer
from maintainer.support._edge_table cimport EdgeTable


# That a row gives an edge. It is in a list of the edge's, and in one of the row's.
cdef struct Mention:
    long long edge
    int row
    int previous
    int next
    int next_of_row
    bint is_latest   # for the first of an edge's: no other row has a later record


@cython.final
cdef class RowIndex:
    cdef Rows rows
    cdef EdgeTable firsts
    cdef Buffer _mentions, _of_rows
    cdef Mention* mentions
    cdef int mention_end, first_free

    cdef int add(self, int row, int u, int v) except -1 nogil
    cdef void remove_row(self, int row) noexcept nogil
    cdef int first(self, int u, int v) noexcept nogil
    cdef int latest_row(self, int u, int v) noexcept nogil
    cdef inline bint _is_later(self, int one, int other) noexcept nogil
    cdef void _unlink(self, long long* entry, int mention) noexcept nogil
    cdef void _put_first(self, long long* entry, int mention) noexcept nogil
