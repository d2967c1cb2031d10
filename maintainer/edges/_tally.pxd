cimport cython

from maintainer.edges._live cimport LiveEdges
from maintainer.edges._set_aside cimport SetAside
from maintainer.edges._timelines cimport Timeline
from maintainer.support._buffer cimport Buffer
from maintainer.support._int_list cimport IntList


# What a source knows of two vertices that it has seen together.
cdef struct Pair:
    long long count
    Timeline sightings   # for the owner to use


@cython.final
cdef class Tally:
    cdef LiveEdges live
    cdef int least         # the count at which a pair earns its edge
    cdef SetAside edges    # every pair, whether it has earned its edge or not
    cdef Buffer _pairs     # a Pair for each edge of `edges`, at half of its place
    cdef IntList partners  # scratch space for `list_partners`

    cdef int reserve(self) except -1 nogil
    cdef Pair* find(self, int u, int v) noexcept nogil
    cdef bint gives(self, int u, int v) noexcept nogil
    cdef Pair* add(self, int u, int v) except NULL nogil
    cdef int set_count(self, Pair* pair, int u, int v, long long count) except -1 nogil
    cdef int erase(self, int u, int v) except -1 nogil
    cdef int list_partners(self, int vertex) except -1 nogil
