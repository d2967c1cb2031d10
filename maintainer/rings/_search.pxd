cimport cython

from maintainer.rings._parts cimport Parts


cdef enum:
    FIRST_BUDGET = 128   # edges that a search may read before the others get their turn
    THIN = 256           # a cut is thin while it has an edge for so many vertices, at most
    STRETCH = 512        # vertices in each region that a long, narrow tree is cut into
    NARROW = 8           # it is only cut where its search was no wider than this

cdef enum:
    ATTACHED, FINISHED, UNDECIDED   # how a search ends


@cython.final
cdef class Search:
    cdef Parts parts
    cdef int ways_out
    cdef bint has_crossings
    cdef long long credit, searched

    cdef bint settle(self, int root, long long budget) noexcept nogil
    cdef int _explore(self, int root, long long budget) noexcept nogil
    cdef inline bint _is_way_out(self, int w, int root) noexcept nogil
    cdef inline bint _is_thin(self) noexcept nogil
    cdef void _attach(self, int place, int lower) noexcept nogil
    cdef void _enclose(self) noexcept nogil
    cdef void _divide(self) noexcept nogil
    cdef bint _is_narrow(self, int place) noexcept nogil
    cdef void _note_crossings(self, int v) noexcept nogil
