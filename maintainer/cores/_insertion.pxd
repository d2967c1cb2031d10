cimport cython

from maintainer.cores._adjacency cimport Adjacency
from maintainer.support._buffer cimport Buffer
from maintainer.support._heap cimport Heap
from maintainer.cores._order cimport KOrder


cdef enum:
    WAITING     # in the jump heap
    CANDIDATE   # in V_C
    EVICTED     # still in V_C, but queued to leave it
    SETTLED     # in O'_K

cdef enum:
    LONG_SEARCH = 32   # jumps that are prefetched at once; evictions that are not yet `wasted`

cdef struct Visit:
    int vertex
    int state
    int candidate_degree   # deg*
    int supports           # the first of its Supports, or 0
    int peers, peers_end   # for a candidate, its later neighbours of core K, in `peers`
    int above, above_end   # and those of core K+1, in `above`
    int after              # for an evicted candidate, the vertex it follows in O'_K
    int run                # and how many, itself included, land there in a row

# An edge from a candidate to a later vertex of O_K, in a list of that vertex's.
# Each has the number of its place in `peers`.
cdef struct Support:
    int candidate
    int next


@cython.final
cdef class Insertion:
    cdef Adjacency graph
    cdef KOrder order
    cdef Buffer _visits, _supports, _candidates, _evicted, _peers, _above
    cdef Visit* visits
    cdef Support* supports
    cdef Heap jumps
    cdef int* candidates
    cdef int* evicted
    cdef int* peers
    cdef int* above
    cdef int visit_count, peer_count, above_count, candidate_count, evicted_count
    cdef long long visited
    cdef int wasted, wasted_in   # by the last long search, and its K

    cdef int reserve(self, int vertex_capacity) except -1 nogil
    cdef int _reserve_edges(self) except -1 nogil
    cdef int insert(self, int first, int second) except -1 nogil
    cdef inline void _search(self, int root, int k) noexcept nogil
    cdef inline void _become_candidate(self, int visit, int k) noexcept nogil
    cdef void _remove_candidates(self, int visit, int k) noexcept nogil
    cdef inline void _settle(self, int visit, int k) noexcept nogil
    cdef inline void _evict_if_short(self, int visit, int k) noexcept nogil
    cdef inline int _promote(self, int k) noexcept nogil
    cdef inline void _select_later(self, Visit* seen, int k) noexcept nogil
    cdef inline void _look_ahead(self) noexcept nogil
    cdef inline int _new_visit(self, int vertex) noexcept nogil
