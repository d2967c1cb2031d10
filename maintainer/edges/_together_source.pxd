cimport cython

from maintainer.edges._crowds cimport Crowds
from maintainer.edges._earned_source cimport EarnedSource
from maintainer.edges._timelines cimport Sighting


cdef class TogetherSource(EarnedSource):
    cdef Crowds crowds
    cdef long long within, grace   # as in `Together`
    cdef int max_crowd
    cdef long long clock           # the highest event time so far
    cdef long long meetings, cuts  # see `Stats`

    cdef void fetch(self, int u, int v) noexcept nogil
    cdef int reserve_vertices(self) except -1 nogil
    cdef int reshape(self, bint is_alone, bint evidence) except -1
    cdef int withdraw(self, long long time) except -1 nogil
    cdef int forget_edges(self, int vertex, int* neighbours, Py_ssize_t count) except -1 nogil

    @cython.final
    cdef int act(self, Sighting action, long long now, long long cutoff) except -1 nogil
    @cython.final
    cdef int load_action(self, Sighting action) except -1
    @cython.final
    cdef inline int _meet(self, Sighting action, Sighting other, long long cutoff) except -1 nogil
