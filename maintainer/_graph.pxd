cimport cython

from maintainer._adjacency cimport Adjacency
from maintainer._buffer cimport Buffer
from maintainer._decomposition cimport Decomposition
from maintainer._insertion cimport Insertion
from maintainer._ledger cimport Ledger
from maintainer._order cimport KOrder
from maintainer._removal cimport Removal
from maintainer._vertex_ids cimport VertexIds


# The numbers of columns.Op and columns.Outcome.
cdef enum:
    INSERT, REMOVE, REMOVE_VERTEX, EXPIRE, TICK
cdef enum:
    APPLIED, UNCHANGED, LATE

cdef enum:
    WASTE_COST = 8   # edges that a decomposition handles in the time of one wasted visit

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
    cdef Ledger ledger
    cdef bint has_ledger
    cdef Buffer _log
    cdef Change* log
    cdef Py_ssize_t log_size
    cdef int capacity
    cdef long long event, promoted, demoted, reorders

    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef int apply(self, int op, int u, int v, long long time) except -1 nogil
    cdef void forget_if_isolated(self, int vertex) noexcept nogil
    cdef int tidy(self) except -1 nogil
    cdef inline int _insert(self, int u, int v, long long time) except -1 nogil
    cdef int _reorder(self) except -1 nogil
    cdef inline int _remove(self, int u, int v) noexcept nogil
    cdef int _remove_vertex(self, int u) noexcept nogil
    cdef inline void _log_changes(self, int* vertices, int count, int old, int new) noexcept nogil
