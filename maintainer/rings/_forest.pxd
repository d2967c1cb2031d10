cimport cython

from maintainer.rings._parts cimport Parts
from maintainer.rings._search cimport Search
from maintainer.support._buffer cimport Buffer


# When a region gains a crossing, it is merged into its neighbour if it has fewer members than
# SIZE_PER_CROSSING * (crossings + SPARE).
cdef enum:
    SIZE_PER_CROSSING = 32
    SPARE = 6

# An edge from a member of the largest part in a join to a vertex that is joining that part.
cdef struct Contact:
    int member
    int newcomer


@cython.final
cdef class Forest:
    cdef Parts parts
    cdef Search search
    cdef Buffer _roots, _met
    cdef int* roots                          # the roots of the loose trees
    cdef int* met                            # the parts that an insertion is about to join
    cdef Contact contact
    cdef int root_count, met_count, broken   # `broken` is the part that awaits `mend`, or 0

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef void inserted(self, int first, int second, int* promoted, int count) noexcept nogil
    cdef void removed(self, int first, int second, int* demoted, int count) noexcept nogil
    cdef void mend(self) noexcept nogil
    cdef void _admit(self, int* promoted, int count) noexcept nogil
    cdef inline void _meet(self, int member, int newcomer) noexcept nogil
    cdef int _join(self, int start, int newcomers, long long edges) noexcept nogil
    cdef void _note_if_crossing(self, int u, int v) noexcept nogil
    cdef void _merge_regions(self, int member, int parent) noexcept nogil
    cdef inline void _cut(self, int u, int v) noexcept nogil
    cdef inline void _orphan(self, int vertex) noexcept nogil
    cdef void _find_parents(self, int part) noexcept nogil
    cdef void _split_by_regions(self, int part) noexcept nogil
