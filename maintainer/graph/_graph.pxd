cimport cython

from maintainer.cores._adjacency cimport Adjacency
from maintainer.cores._decomposition cimport Decomposition
from maintainer.cores._insertion cimport Insertion
from maintainer.cores._order cimport KOrder
from maintainer.cores._removal cimport Removal
from maintainer.cores._reordering cimport Reordering
from maintainer.ids._vertex_ids cimport VertexIds
from maintainer.rings._rings cimport Rings
from maintainer.support._buffer cimport Buffer
from maintainer.support._int_list cimport IntList


# A change of one vertex's core, from `old` to `new`, and the number of the event that caused it.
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
    cdef Rings rings
    cdef bint has_rings
    # While `lists_edges` is set, both ends of each edge that comes or goes. The owner empties it.
    cdef IntList moved_edges
    cdef bint lists_edges
    cdef Buffer _log, _places
    cdef Change* log
    # The current event's changes start at `event_start` in the log. The first `placed` of them are
    # indexed in `_places`.
    cdef Py_ssize_t log_size, event_start, placed
    cdef int capacity   # the vertices that every component has room for
    # The caller sets the current event's number and time. `promoted` and `demoted` are the sums of
    # |V*| over all insertions and all removals.
    cdef long long event, time, promoted, demoted

    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef int link(self, int u, int v) except -1 nogil
    cdef int unlink(self, int u, int v) except -1 nogil
    cdef bint has_edge(self, int u, int v) noexcept nogil
    cdef int start_rings(self, int k) except -1
    cdef void drop_cancelled_changes(self) noexcept nogil
    cdef inline int _reserve_log(self) except -1 nogil
    cdef inline int _log_changes(self, int* vertices, int count, int old, int new) except -1 nogil
    cdef int _merge_changes(self, int* vertices, int count, int old, int new) except -1 nogil


cdef inline int end_event(Graph graph) except -1 nogil:
    """End the event made of the links and unlinks since the last call, and settle its rings."""
    if graph.placed:
        graph.drop_cancelled_changes()
    graph.event_start = graph.log_size
    if graph.has_rings:
        graph.rings.settle(graph.event, graph.time)
    return 0
