cimport cython

from maintainer.edges._live cimport LiveEdges
from maintainer.edges._source cimport BaseSource, Citation
from maintainer.edges._tally cimport Pair, Tally
from maintainer.edges._timelines cimport Sighting, Timelines
from maintainer.ids._sorting cimport Sorter


cdef class EarnedSource(BaseSource):
    cdef LiveEdges live
    cdef Tally tally
    cdef Timelines pool
    cdef bint counted, has_evidence
    cdef bint needs_times   # even without evidence
    cdef bint adds_up       # whether a pair keeps one sighting, which stands for all its inserts
    cdef Sorter due         # scratch space: the edges that are about to be taken back together

    cdef int insert(self, int u, int v, long long time, long long origin) except -1 nogil
    cdef int remove(self, int u, int v, bint force) except -1 nogil
    cdef void fetch(self, int u, int v) noexcept nogil
    cdef int reserve_vertices(self) except -1 nogil
    cdef int reshape(self, bint is_alone, bint evidence) except -1
    cdef long long oldest(self, long long cutoff) noexcept nogil
    cdef int expire(self, long long seen) except -1 nogil
    cdef int withdraw(self, long long time) except -1 nogil
    cdef int forget_edges(self, int vertex, int* neighbours, Py_ssize_t count) except -1 nogil
    cdef bint cite(self, int u, int v, Citation* found) noexcept nogil
    cdef int begin_copy(self) except -1

    @cython.final
    cdef int sight(self, Sighting sighting) except -1 nogil
    @cython.final
    cdef int load(self, Sighting sighting) except -1
    @cython.final
    cdef inline int _replaced_by(self, Pair* pair, int subject) noexcept nogil
    @cython.final
    cdef inline void _keep(self, Pair* pair, Sighting sighting) noexcept nogil
    @cython.final
    cdef inline int _discard(self, Pair* pair, int place) except -1 nogil
    @cython.final
    cdef int _drop_until(self, int u, int v, long long cutoff) except -1 nogil
    @cython.final
    cdef int _drop_due(self, long long cutoff, int op, long long time) except -1 nogil
