cimport cython

from maintainer._adjacency cimport Adjacency
from maintainer._buffer cimport Buffer
from maintainer._decomposition cimport Decomposition
from maintainer._insertion cimport Insertion
from maintainer._ledger cimport Ledger
from maintainer._order cimport KOrder
from maintainer._removal cimport Removal
from maintainer._reordering cimport Reordering
from maintainer._rings cimport Rings
from maintainer._rows cimport Rows
from maintainer._undo cimport Undo
from maintainer._vertex_ids cimport VertexIds


# The numbers of columns.Op and columns.Outcome.
cdef enum:
    INSERT, REMOVE, REMOVE_VERTEX, EXPIRE, TICK, ROW, ROW_EDGE, TRUNCATE, NEW_ROW, EDGE_ROW
cdef enum:
    APPLIED, UNCHANGED, LATE

cdef struct Change:
    long long event
    int vertex
    unsigned short old
    unsigned short new


@cython.final
cdef class Graph:
    cdef VertexIds ids
    cdef Adjacency adjacency
    cdef KOrder order
    cdef Insertion insertion
    cdef Removal removal
    cdef Decomposition decomposition
    cdef Reordering reordering
    cdef Ledger ledger
    cdef Rows rows
    cdef Rings rings
    cdef Undo undo
    cdef bint timed, has_ledger, has_rows, has_rings, is_copying
    cdef Buffer _log
    cdef Change* log
    cdef Py_ssize_t log_size
    cdef int capacity
    cdef long long event, time, promoted, demoted, overwritten

    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef int apply(self, int op, int u, int v, long long time) except -1 nogil
    cdef void forget_if_isolated(self, int vertex) noexcept nogil
    cdef bint has_edge(self, int u, int v) noexcept nogil
    cdef Rings start_rings(self, int k, long long next_number)
    cdef int tidy(self) except -1 nogil
    cdef inline int _apply(self, int op, int u, int v, long long time) except -1 nogil
    cdef int _remember(self, int u, int v) except -1 nogil
    cdef inline int _insert(self, int u, int v, long long time) except -1 nogil
    cdef inline int _remove(self, int u, int v) noexcept nogil
    cdef int _remove_vertex(self, int u) except -1 nogil
    cdef inline void _log_changes(self, int* vertices, int count, int old, int new) noexcept nogil
