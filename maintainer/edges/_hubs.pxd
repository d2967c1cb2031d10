cimport cython

from maintainer.edges._set_aside cimport SetAside
from maintainer.graph._graph cimport Graph
from maintainer.ids._types cimport Limits
from maintainer.support._int_list cimport IntList


cdef enum:
    NO_LIMIT = 0x7FFFFFFF


@cython.final
cdef class Hubs:
    cdef Graph graph
    cdef SetAside aside
    cdef Limits limits
    cdef int least_limit   # the lowest of any type; below it, a vertex's type need not be read
    # The hubs in no order, the limit of each, and those that may be released when the event ends.
    cdef IntList vertices, their_limits, shrunk

    cdef int link(self, int u, int v) except -1 nogil
    cdef int unlink(self, int u, int v) except -1 nogil
    cdef int release_small_hubs(self) except -1 nogil
    cdef int set_limits(self, Limits limits) except -1
    cdef int choose_afresh(self) except -1 nogil
    cdef int mark_as_hub(self, int vertex) except -1 nogil
    cdef int live_degree(self, int vertex) noexcept nogil
    cdef int limit_of(self, int vertex) noexcept nogil
    cdef inline bint _is_full(self, int vertex) noexcept nogil
    cdef inline bint _is_small_again(self, int vertex) noexcept nogil
    cdef int _make_hub(self, int vertex) except -1 nogil
    cdef int _release_hub(self, int vertex) except -1 nogil


cdef inline bint is_hub(Hubs hubs, int vertex) noexcept nogil:
    return hubs.aside.holders[vertex].hub != 0
