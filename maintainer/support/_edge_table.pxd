cimport cython
from libc.string cimport memcpy


cdef enum:
    SEGMENTS = 32           # a power of two; the sizes of `segments` and `holders` must match it
    SPLIT_BYTES = 8 << 20   # a segment that would grow past this is split, while it can be
    GROUP = 7               # the entries that share one word of tags
    KEY = 0         # the word of an entry that holds the edge's key, which is 0 in an empty entry
    VALUE = 1       # the owner's word, in a table of width 2

# What is known of a group's entries without reading them. It is read as one word.
cdef struct Tags:
    unsigned char[7] tags   # for each entry: 0 if it is empty, or else 128 and 7 bits of its hash
    unsigned char passed    # how many edges found the group full and went on; it sticks at 255

# One of the independent hash tables that make up an EdgeTable.
cdef struct Segment:
    long long* words
    Tags* groups         # they follow `words`, in the same allocation
    Py_ssize_t group_count
    Py_ssize_t size      # the entries that it has room for
    Py_ssize_t count     # those that are in use
    int shares           # how many of the SEGMENTS shares of the edges it holds; 0 if it is unused


cdef inline long long edge_key(int u, int v) noexcept nogil:
    """Return one word that names an edge, whichever way round its ends are given."""
    return <long long>min(u, v) << 32 | max(u, v)

cdef inline int low_end(long long edge) noexcept nogil:
    """Return the lower-numbered vertex of an edge's key."""
    return edge >> 32

cdef inline int high_end(long long edge) noexcept nogil:
    """Return the higher-numbered vertex of an edge's key."""
    return edge & 0x7FFFFFFF

cdef extern from *:
    int lowest_bit "__builtin_ctzll" (unsigned long long word) nogil

cdef inline unsigned long long places_of(Tags* group, unsigned char tag) noexcept nogil:
    """Return a word with the top bit set in the byte of each of a group's entries with this tag."""
    cdef unsigned long long low_bits = 0x7F7F7F7F7F7F7F7F, each_byte = 0x0101010101010101
    cdef unsigned long long differences = 0
    memcpy(&differences, group, 8)
    differences ^= each_byte * tag
    # Adding carries into a byte's top bit unless its other bits are all 0. The last byte is no tag.
    return ~((differences & low_bits) + low_bits | differences | low_bits) << 8 >> 8


@cython.final
cdef class EdgeTable:
    cdef Segment[32] segments
    cdef Segment* holders[32]   # the segment that holds each share
    cdef Py_ssize_t width, count, expected   # `expected` is what `foresee` announced, or 0
    cdef unsigned long long seed
    cdef long long no_entry     # a KEY of 0, which `find` points to for an edge that is absent

    cdef int reserve(self, long long edge) except -1 nogil
    cdef void foresee(self, Py_ssize_t edges) noexcept nogil
    cdef void fetch(self, long long edge) noexcept nogil
    cdef long long* find(self, long long edge) noexcept nogil
    cdef bint has(self, long long edge) noexcept nogil
    cdef long long* occupy(self, long long edge) noexcept nogil
    cdef long long* add(self, long long edge) except NULL nogil
    cdef void erase(self, long long* entry) noexcept nogil
    cdef inline size_t _bytes(self, Py_ssize_t groups) noexcept nogil
    cdef Segment _new_segment(self, Py_ssize_t entries, int shares) except * nogil
    cdef int _resize(self, Segment* segment, Py_ssize_t entries) except -1 nogil
    cdef int _split(self, Segment* segment) except -1 nogil
    cdef void _move_in(self, Segment old) noexcept nogil
    cdef void _free(self, Segment segment) noexcept nogil


cdef Py_ssize_t _home(Segment* segment, unsigned long long hashed) noexcept nogil
cdef unsigned char _tag(unsigned long long hashed) noexcept nogil
