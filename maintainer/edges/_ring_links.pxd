cimport cython

from maintainer.edges._evidence cimport Evidence
from maintainer.graph._graph cimport Graph
from maintainer.ids._sorting cimport Sorter
from maintainer.support._buffer cimport Buffer
from maintainer.support._edge_table cimport EdgeTable
from maintainer.support._int_list cimport IntList


# A row of MovedLinks.table.
cdef struct MovedLink:
    long long change   # the ring change's place in the log
    long long came
    long long time
    long long source
    long long origin
    long long earlier


@cython.final
cdef class RingLinks:
    cdef Graph graph
    cdef Evidence evidence
    cdef bint starts_afresh   # the next event lists every edge of every ring
    cdef Buffer _links
    cdef MovedLink* links
    cdef IntList ends         # two vertices for each of `links`
    cdef EdgeTable odd_moves  # scratch space: the edges that have moved an odd number of times
    cdef Sorter between_stayers
    # The last two say how far `log_event` has read in the rings' log.
    cdef Py_ssize_t count, records_done, vertices_done

    cdef int log_event(self) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef void _mark_joiners(self, int mark) noexcept nogil
    cdef int _log_edges_of_joiners(self) except -1 nogil
    cdef int _find_moves_between_stayers(self) except -1 nogil
    cdef inline long long _ring_of_stayers(self, int u, int v) noexcept nogil
    cdef int _find_every_edge(self) except -1 nogil
    cdef int _log_between_stayers(self) except -1 nogil
    cdef int _log(self, Py_ssize_t change, int u, int v, bint came) except -1 nogil
