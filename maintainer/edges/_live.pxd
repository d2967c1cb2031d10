cimport cython

from maintainer.edges._evidence cimport Evidence
from maintainer.edges._hubs cimport Hubs
from maintainer.edges._ring_links cimport RingLinks
from maintainer.edges._trace cimport Trace
from maintainer.graph._graph cimport Graph
from maintainer.ids._sorting cimport Sorter
from maintainer.support._buffer cimport Buffer
from maintainer.support._edge_table cimport EdgeTable
from maintainer.support._int_list cimport IntList


@cython.final
cdef class LiveEdges:
    cdef Graph graph
    cdef Hubs hubs               # None unless `has_hubs`
    cdef Evidence evidence
    cdef RingLinks ring_links    # None unless `graph.lists_edges`
    cdef Trace trace             # that of the running batch, or None
    cdef EdgeTable extra_holds   # for each edge with several holds, the number beyond the first
    cdef IntList maybe_isolated
    # `has_hubs` says that the rules have a `max_degree`, even if no vertex is over it.
    # `is_one_event` is set during a change of rules.
    cdef bint has_hubs, has_evidence, is_one_event

    cdef bint has_pins   # whether any source has ever needed them
    cdef Buffer _pins
    cdef int* pins       # for each vertex, how many things keep it from being forgotten

    cdef bint is_copying, keeps_ids   # `keeps_ids` is set until the copy has read every id
    cdef int copy_end                 # one more than the highest vertex when the copy began
    cdef Buffer _old_degrees
    cdef int* old_degrees             # a changed vertex's old degree plus one; 0 for the others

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
    cdef int remove_all_holds(self, int u, int v) except -1 nogil
    cdef int keep_links(self, bint wanted) except -1
    cdef int add_in_id_order(self, Sorter sorter, int u, int v) except -1 nogil
    cdef int end_event(self) except -1 nogil
    cdef int report(self, int source, int op, int u, int v, long long time) except -1 nogil

    cdef int reserve_pins(self) except -1 nogil
    cdef void pin(self, int vertex) noexcept nogil
    cdef int unpin(self, int vertex) except -1 nogil
    cdef bint is_pinned(self, int vertex) noexcept nogil
    cdef void forget_if_isolated(self, int vertex) noexcept nogil
    cdef void tidy(self) noexcept nogil
    cdef void clear_ring_logs(self) noexcept nogil

    cdef int begin_copy(self) except -1
    cdef void remember_degrees(self, int u, int v) noexcept nogil
    cdef int old_degree(self, int vertex) noexcept nogil
    cdef void release_ids(self) noexcept nogil
    cdef void end_copy(self) noexcept nogil
