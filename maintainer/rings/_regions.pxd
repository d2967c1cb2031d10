cimport cython

from maintainer.support._buffer cimport Buffer


cdef enum:
    BUCKET_BITS = 15   # the hash table of crossings has 2^15 buckets

# The spanning tree of a region, or of a part that is not divided.
cdef struct Tree:
    int root         # 0 while it is being mended
    int root_count   # the members without a parent: 1, once it is mended

cdef struct Region:
    Tree tree         # unused in a home, whose tree is in its Part
    int size          # its members
    int first         # the first End in its list; in a free slot, the next free slot
    int end_count     # its crossings
    char is_home
    char is_suspect   # whether it is in `suspects`
    long long stamp   # the value of `Regions.stamp` when `reach` last came to it

# One end of a crossing. The two ends are stored side by side, so the other is at `other_end`.
cdef struct End:
    int vertex
    int region
    int previous   # in its region's list
    int next
    int chained    # at an even index: the next crossing in its bucket, or the next free one


@cython.final
cdef class Regions:
    cdef Buffer _slots, _ends, _buckets, _suspects, _reached
    cdef Region* slots
    cdef End* ends
    cdef int* buckets   # a chained hash table that finds a crossing by its two vertices
    cdef int* suspects
    cdef int* reached   # the queue of `reach`
    # For the regions, and then for the ends: the first index never used, and the first free one.
    cdef int region_end, free_region, ends_end, free_end, suspect_count
    cdef int crossing_count, most_crossings
    cdef long long stamp

    cdef int reserve(self, int vertex_capacity) except -1 nogil
    cdef int new_region(self, int size, bint is_home) noexcept nogil
    cdef void free(self, int region) noexcept nogil
    cdef void shrink(self, int region) noexcept nogil
    cdef void suspect(self, int region) noexcept nogil
    cdef void clear_suspects(self) noexcept nogil
    cdef void forget_stamps(self) noexcept nogil
    cdef int room(self) noexcept nogil
    cdef int reach(self, int start, int enough) noexcept nogil
    cdef int find(self, int u, int v) noexcept nogil
    cdef void add(self, int u, int u_region, int v, int v_region) noexcept nogil
    cdef void remove(self, int end) noexcept nogil
    cdef inline int* _bucket(self, int u, int v) noexcept nogil
    cdef inline void _list(self, int end, int vertex, int region) noexcept nogil
    cdef inline void _unlist(self, int end) noexcept nogil
