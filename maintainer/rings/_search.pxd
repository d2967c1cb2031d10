cimport cython

from maintainer.rings._parts cimport Parts


cdef enum:
    FIRST_BUDGET = 128   # edges that a search may read before the others get their turn
    THIN = 256           # a cut is thin if this many vertices were reached for each of its edges
    STRETCH = 512        # a long, narrow tree is cut into regions of about this many vertices
    NARROW = 8           # and only where the search's frontier was no wider than this

# How a search ends: it has hung the tree from a way out, or it has reached all that it can, or its
# budget has run out.
cdef enum:
    ATTACHED, FINISHED, UNDECIDED


@cython.final
cdef class Search:
    cdef Parts parts
    cdef int ways_out         # the edges to ways out that this search has found
    cdef bint has_crossings   # whether it has met an edge to another region
    # `credit` is the steps up the tree that this search may still take. `searched` counts the edges
    # that all searches have read, for the statistics.
    cdef long long credit, searched

    cdef bint settle(self, int root, long long budget) noexcept nogil
    cdef int _explore(self, int root, long long budget) noexcept nogil
    cdef inline bint _is_way_out(self, int w, int root) noexcept nogil
    cdef inline bint _is_thin(self) noexcept nogil
    cdef void _attach(self, int place, int lower) noexcept nogil
    cdef void _make_part(self) noexcept nogil
    cdef void _make_regions(self) noexcept nogil
    cdef bint _is_narrow(self, int place) noexcept nogil
    cdef void _note_crossings(self, int v) noexcept nogil
