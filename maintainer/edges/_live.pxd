cimport cython

from maintainer.edges._evidence cimport Evidence
from maintainer.edges._hubs cimport Hubs
from maintainer.edges._trace cimport Trace
from maintainer.graph._graph cimport Graph
from maintainer.support._buffer cimport Buffer
from maintainer.support._edge_table cimport EdgeTable
from maintainer.support._int_list cimport IntList


@cython.final
cdef class LiveEdges:
    cdef Graph graph
    cdef Hubs hubs
    cdef Evidence evidence
    cdef Trace trace
    cdef EdgeTable extra_holds
    cdef IntList maybe_isolated
    cdef bint has_hubs, has_evidence, is_one_event

    cdef bint is_copying, keeps_ids
    cdef int copy_end
    cdef Buffer _old_degrees
    cdef int* old_degrees

    cdef bint has(self, int u, int v) noexcept nogil
    cdef int degree(self, int vertex) noexcept nogil
    cdef Py_ssize_t count(self) noexcept nogil
    cdef int list_neighbours(self, int vertex, IntList found) except -1 nogil
    cdef void fetch(self, int u, int v) noexcept nogil
    cdef void fetch_further(self, int u, int v, bint inserts) noexcept nogil

    cdef int add(self, int u, int v) except -1 nogil
    cdef int remove(self, int u, int v) except -1 nogil
    cdef int hold(self, int u, int v) except -1 nogil
    cdef int release(self, int u, int v) except -1 nogil
    cdef int remove_whoever_holds(self, int u, int v) except -1 nogil
    cdef int end_event(self) except -1 nogil
    cdef int report(self, int source, int op, int u, int v, long long time) except -1 nogil

    cdef void forget_if_isolated(self, int vertex) noexcept nogil
    cdef void tidy(self) noexcept nogil

    cdef int begin_copy(self) except -1
    cdef void remember_degrees(self, int u, int v) noexcept nogil
    cdef int old_degree(self, int vertex) noexcept nogil
    cdef void release_ids(self) noexcept nogil
    cdef void end_copy(self) noexcept nogil
