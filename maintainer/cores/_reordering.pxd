cimport cython

from maintainer.cores._adjacency cimport Adjacency
from maintainer.support._buffer cimport Buffer
from maintainer.support._heap cimport Heap
from maintainer.cores._order cimport KOrder


cdef enum:
    WASTE_COST = 32   # edges that are worth reordering for each wasted visit
    # Vertices that are reordered for each insertion. Each takes longer in a graph that is far
    # larger than the cache, so the most is divided by how many times it has room for CACHED.
    FEWEST_STEPS = 24
    MOST_STEPS = 96
    CACHED = 1 << 19


@cython.final
cdef class Reordering:
    cdef Adjacency graph
    cdef KOrder order
    cdef Heap ready
    cdef Buffer _peeled, _positions
    cdef int* peeled
    cdef int k
    cdef bint is_peeling
    cdef long long wasted, turn, count

    cdef int carry_on(self, int wasted, int k) except -1 nogil
    cdef inline int _steps(self) noexcept nogil
    cdef inline int _next(self) noexcept nogil
    cdef inline bint _is_waiting(self, int v) noexcept nogil
    cdef int _survey(self) except -1 nogil
    cdef int _queue_if_ready(self, int v) except -1 nogil
    cdef int _peel(self, int v) except -1 nogil
    cdef inline void _prefetch_around(self, int v) noexcept nogil
    cdef void _finish(self) noexcept nogil
