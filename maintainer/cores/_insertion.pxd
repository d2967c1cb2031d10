cimport cython

from maintainer.cores._adjacency cimport Adjacency
from maintainer.support._buffer cimport Buffer
from maintainer.support._heap cimport Heap
from maintainer.cores._order cimport KOrder


# The states of a Visit.
cdef enum:
    WAITING     # in the heap `jumps`, until the search reaches it
    CANDIDATE   # in V_C
    EVICTED     # still in V_C, but queued to leave it
    SETTLED     # in O'_K: it keeps core K

cdef enum:
    # A search is long if it has more jumps waiting than this, and then prefetches only the next
    # few. If it evicts more candidates than this, it reports them as `wasted`.
    LONG_SEARCH = 32

# What one search knows about a vertex of O_K that it has met. Visits are numbered from 1.
cdef struct Visit:
    int vertex
    int state
    int candidate_degree   # deg*: the number of its earlier neighbours that are candidates
    int supports           # the first Support in its list, or 0
    int peers, peers_end   # a candidate's later neighbours of core K, as a range of `peers`
    int above, above_end   # those of core K+1, as a range of `above`
    int after              # for an evicted candidate, the vertex it follows in O'_K
    int run                # and how many, from itself on, are put there in a row

# An edge from a candidate to a later vertex of O_K, in a linked list that belongs to the later
# vertex. A Support has the same index in `supports` as its edge has in `peers`.
cdef struct Support:
    int candidate   # the candidate's visit
    int next


@cython.final
cdef class Insertion:
    cdef Adjacency graph
    cdef KOrder order
    cdef Buffer _visits, _supports, _candidates, _evicted, _peers, _above
    cdef Visit* visits
    cdef Support* supports
    cdef Heap jumps              # the waiting visits, by label
    cdef int* candidates         # the visits that became candidates; after the search, V*
    cdef int* evicted            # the visits that stopped being candidates, in that order
    cdef int* peers              # visits, in one range for each candidate
    cdef int* above              # vertices, in one range for each candidate
    cdef int visit_count, peer_count, above_count, candidate_count, evicted_count
    cdef long long visited       # the sum of |V+| over all insertions
    cdef int wasted, wasted_in   # the evictions of the last long search, and its K

    cdef int reserve(self, int vertex_capacity) except -1 nogil
    cdef int _reserve_edges(self) except -1 nogil
    cdef int insert(self, int first, int second) except -1 nogil
    cdef inline void _search(self, int root, int k) noexcept nogil
    cdef inline void _become_candidate(self, int visit, int k) noexcept nogil
    cdef void _remove_candidates(self, int visit, int k) noexcept nogil
    cdef inline void _settle(self, int visit, int k) noexcept nogil
    cdef inline void _evict_if_short(self, int visit, int k) noexcept nogil
    cdef inline int _promote(self, int k) noexcept nogil
    cdef inline void _select_later(self, Visit* record, int k) noexcept nogil
    cdef inline void _look_ahead(self) noexcept nogil
    cdef inline int _new_visit(self, int vertex) noexcept nogil
