cimport cython

from maintainer.edges._source cimport Citation
from maintainer.graph._graph cimport Graph
from maintainer.ids._sorting cimport Sorter
from maintainer.support._buffer cimport Buffer


cdef enum:
    MAX_LINKS = 1000   # the most links that one ring change cites

# A row of RingChanges.link_table.
cdef struct Link:
    long long change   # the ring change's place in the log
    long long u        # `u` and `v` are places in that change's list of members
    long long v
    long long time
    long long source
    long long origin
    long long earlier


@cython.final
cdef class Evidence:
    cdef Graph graph
    cdef void** sources     # borrowed from `Edges.source_at`; NULL for a dropped source
    cdef int source_count
    cdef Citation leaving   # the old record of the row that was changed last
    cdef Sorter sorter
    cdef Buffer _links, _spare
    cdef Link* links
    # The last two say how far `cite_rings` has read in the rings' log.
    cdef Py_ssize_t link_count, records_done, vertices_done

    cdef Citation cite(self, int u, int v) noexcept nogil
    cdef int cite_rings(self) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef int _cite_members(self, int* members, Py_ssize_t count) except -1 nogil
    cdef int _keep_latest(self, Py_ssize_t start, int* members) except -1 nogil
