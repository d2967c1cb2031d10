cimport cython

from maintainer.edges._live cimport LiveEdges
from maintainer.edges._notes cimport Note, Notes
from maintainer.edges._source cimport BaseSource, Citation
from maintainer.ids._sorting cimport Sorter
from maintainer.support._age_queue cimport AgeQueue


cdef class EdgeSource(BaseSource):
    cdef LiveEdges live
    cdef readonly bint counted
    cdef Notes notes
    cdef AgeQueue ages   # if timed: the keys of its edges, oldest first
    cdef Sorter due      # scratch space: the edges that are about to be removed together

    cdef int insert(self, int u, int v, long long time, long long origin) except -1 nogil
    cdef int remove(self, int u, int v, bint force) except -1 nogil
    @cython.final
    cdef int load(self, int u, int v, Note note) except -1 nogil
    @cython.final
    cdef bint has_notes(self) noexcept nogil
    cdef void fetch(self, int u, int v) noexcept nogil
    cdef int reshape(self, bint is_alone, bint evidence) except -1
    cdef long long oldest(self, long long cutoff) noexcept nogil
    cdef int expire(self, long long seen) except -1 nogil
    cdef int withdraw(self, long long time) except -1 nogil
    cdef int forget_edges(self, int vertex, int* neighbours, Py_ssize_t count) except -1 nogil
    cdef bint cite(self, int u, int v, Citation* found) noexcept nogil
    cdef int begin_copy(self) except -1
    cdef void end_copy(self) noexcept

    @cython.final
    cdef inline int _make_room_in_queue(self) except -1 nogil
    @cython.final
    cdef inline void _add(self, long long* entry, long long edge, Note* note) noexcept nogil
    @cython.final
    cdef inline int _add_to_due(self, long long edge) except -1 nogil
    @cython.final
    cdef int _remove_due(self, int op, long long time) except -1 nogil
    @cython.final
    cdef void _prefetch_expiries(self) noexcept nogil
    @cython.final
    cdef void _requeue(self) noexcept nogil
