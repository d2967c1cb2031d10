cimport cython

from maintainer.cores._adjacency cimport Adjacency
from maintainer.support._buffer cimport Buffer
from maintainer.support._heap cimport Heap
from maintainer.cores._order cimport KOrder


cdef enum:
    WASTE_COST = 32   # each wasted visit pays for reordering this many edges
    HUGE_WASTE = 8192   # a search that wastes more is a pause in itself, and pays four times over
    # The bounds on the steps that are taken for each insertion. A step takes longer in a graph far
    # larger than the cache, so MOST_STEPS is divided by the graph's capacity, counted in units of
    # CACHED_VERTICES.
    FEWEST_STEPS = 24
    MOST_STEPS = 96
    CACHED_VERTICES = 1 << 19
    # Peeling a vertex counts as one step, and one more for each this many neighbours. The vertices
    # with the most are peeled last, so a reordering would otherwise end in a pause.
    STEP_DEGREE = 32


@cython.final
cdef class Reordering:
    cdef Adjacency graph
    cdef KOrder order
    cdef Heap ready    # waiting vertices that seem ready to be peeled, fewest neighbours left first
    cdef Buffer _peeled, _positions
    cdef int* peeled   # for each vertex, about how many of its neighbours are in the peeled part
    cdef int k         # the core of the shell that is being reordered, or 0
    cdef int steps_left    # below 0 if a vertex took more steps than its insertion was given
    cdef bint is_peeling   # false during the survey, which comes first
    # `wasted` is the wasted visits that no reordering has used up yet. `turn` numbers the pushes to
    # `ready`. `count` is the number of reorderings that have begun, for the statistics.
    cdef long long wasted, turn, count

    cdef int advance(self, int wasted, int k) except -1 nogil
    cdef inline int _steps(self) noexcept nogil
    cdef inline int _next(self) noexcept nogil
    cdef inline bint _is_waiting(self, int v) noexcept nogil
    cdef int _survey(self) except -1 nogil
    cdef int _queue_if_ready(self, int v) except -1 nogil
    cdef int _peel(self, int v) except -1 nogil
    cdef inline void _prefetch_around(self, int v) noexcept nogil
    cdef void _finish(self) noexcept nogil
