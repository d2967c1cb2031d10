cimport cython

from maintainer._adjacency cimport Adjacency
from maintainer._graph cimport Graph
from maintainer._order cimport KOrder


cdef enum:
    STRIDE = 2                # events between a prefetch and the stage that reads its result
    LOOKAHEAD = 4 * STRIDE
    SCAN_LIMIT = 64           # neighbours read on a guess, from each list

cdef struct Guess:
    int root                  # the endpoint whose core is about to change, or 0
    int peer_count
    int peers[2 * SCAN_LIMIT]


@cython.final
cdef class Scout:
    cdef Graph graph
    cdef Adjacency adjacency
    cdef KOrder order
    cdef Guess guesses[LOOKAHEAD]

    cdef void look_ahead(self, int* ends, int i, int count, unsigned char* ops) noexcept nogil
    cdef inline void _fetch_ends(self, int u, int v) noexcept nogil
    cdef inline void _fetch_lists(self, int u, int v, bint inserts, Guess* guess) noexcept nogil
    cdef inline void _fetch_peers(self, bint inserts, Guess* guess) noexcept nogil
    cdef inline void _fetch_peer_lists(self, Guess* guess) noexcept nogil
