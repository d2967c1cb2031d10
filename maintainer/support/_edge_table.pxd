cimport cython


cdef enum:
    SEGMENTS = 32   # a power of two; the size of `segments` must match it
    SPLIT_BYTES = 8 << 20   # a segment that would grow past this is split, while it can be
    KEY = 0         # the word of an entry that holds the edge's key, which is 0 in an empty entry
    VALUE = 1       # the owner's word, in a table of width 2

# One of the independent hash tables that make up an EdgeTable.
cdef struct Segment:
    long long* words
    Py_ssize_t size    # the entries that it has room for
    Py_ssize_t count   # those that are in use
    int shares         # how many of the table's SEGMENTS shares of the edges it holds; 0 if unused


cdef inline long long edge_key(int u, int v) noexcept nogil:
    """Return one word that names an edge, whichever way round its ends are given."""
    return <long long>min(u, v) << 32 | max(u, v)

cdef inline int low_end(long long edge) noexcept nogil:
    """Return the lower-numbered vertex of an edge's key."""
    return edge >> 32

cdef inline int high_end(long long edge) noexcept nogil:
    """Return the higher-numbered vertex of an edge's key."""
    return edge & 0x7FFFFFFF


@cython.final
cdef class EdgeTable:
    cdef Segment[32] segments
    cdef Segment* holders[32]   # the segment that holds each share
    cdef Py_ssize_t width, count, expected   # `expected` is what `foresee` announced, or 0
    cdef unsigned long long seed

    cdef int reserve(self, long long edge) except -1 nogil
    cdef void foresee(self, Py_ssize_t edges) noexcept nogil
    cdef void fetch(self, long long edge) noexcept nogil
    cdef long long* find(self, long long edge) noexcept nogil
    cdef bint has(self, long long edge) noexcept nogil
    cdef void occupy(self, long long* entry, long long edge) noexcept nogil
    cdef long long* add(self, long long edge) except NULL nogil
    cdef void erase(self, long long* entry) noexcept nogil
    cdef inline Segment* _segment(self, long long edge) noexcept nogil
    cdef inline long long* _probe_start(self, long long edge) noexcept nogil
    cdef inline long long* _after(self, Segment* segment, long long* entry) noexcept nogil
    cdef inline size_t _bytes(self, Py_ssize_t entries) noexcept nogil
    cdef long long* _allocate(self, Py_ssize_t entries) except NULL nogil
    cdef int _split(self, Segment* segment, Py_ssize_t size) except -1 nogil
    cdef void _move_in(self, Segment old) noexcept nogil
    cdef int _resize(self, Segment* segment, Py_ssize_t size) except -1 nogil
