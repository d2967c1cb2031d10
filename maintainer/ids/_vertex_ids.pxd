cimport cython

from maintainer.support._buffer cimport Buffer
from maintainer.ids._id_columns cimport Id, IdColumn


cdef enum:
    MAX_VERTICES = 500_000_000
    LOOKUP_GROUP = 64       # ids that are looked up together; the arrays of 64 must match it
    FIRST_PROBES = 3        # buckets that a group tries for each id, before any full probe
    MOVE_STEP = 512         # old buckets that each lookup moves, after the table has grown
    LENGTH_BYTES = 4        # the size of the length that precedes each string in `text`
    COMPARED_AT_ONCE = 32   # bytes that memcmp loads, however short the string

# The values of `kinds`.
cdef enum:
    FREE, INTEGER, STRING

# A tag is 30 bits of an id's hash, followed by two bits of flags.
cdef enum:
    IS_STRING = 1
    IS_EXACT = 2   # a small integer, whose hash is one-to-one: equal tags mean equal ids
    MOVED = 3      # a tag that no id has; it marks an old bucket that is in the new table now
    TAG_SHIFT = 2
    HASH_MASK = (1 << 30) - 1

cdef struct Bucket:
    unsigned int tag   # 30 bits of the id's hash, and then IS_STRING and IS_EXACT
    int vertex         # 0 in an empty bucket


@cython.final
cdef class VertexIds:
    cdef Buffer _buckets, _keys, _kinds, _text, _old_buckets, _spare_text
    cdef Bucket* buckets
    cdef long long* keys        # by vertex; see the class's docstring
    cdef unsigned char* kinds   # by vertex
    cdef char* text
    cdef unsigned int mask      # the number of buckets, less one
    cdef unsigned long long seed
    # `count` vertices are in use, all of them below `end`. `first_free` starts the free list.
    cdef int count, end, capacity, first_free
    # The bytes of `text` that are filled, those still in use, and the old buckets left to move.
    cdef Py_ssize_t text_end, live_text, unmoved

    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef int lookup(self, Id name, bint create) except -1 nogil
    cdef void fetch(self, Id name) noexcept nogil
    cdef void fetch_key(self, int vertex) noexcept nogil
    cdef void fetch_text(self, int vertex) noexcept nogil
    cdef int lookup_all(self, IdColumn* column, Py_ssize_t start, Py_ssize_t count,
                        int* vertices, bint create) except -1 nogil
    cdef int lookup_some(self, IdColumn* column, Py_ssize_t start, const int* rows,
                         Py_ssize_t count, int* vertices, bint create) except -1 nogil
    cdef inline int _lookup_group(self, const Id* names, Py_ssize_t size, int* vertices,
                                  bint has_text, bint create) except -1 nogil
    cdef Id name_of(self, int vertex) noexcept nogil
    cdef void forget(self, int vertex) noexcept nogil
    cdef inline unsigned int _tag(self, Id name) noexcept nogil
    cdef inline int _lookup(self, Id name, unsigned int tag, bint create) except -1 nogil
    cdef inline int _likely_vertex(self, unsigned int tag) noexcept nogil
    cdef int _add(self, Id name, unsigned int tag) except -1 nogil
    cdef int _grow(self, Py_ssize_t size) except -1 nogil
    cdef void _move_probe(self, unsigned int tag) noexcept nogil
    cdef inline void _move_bucket(self, Bucket* bucket) noexcept nogil
    cdef int _make_room_for_text(self, Py_ssize_t more) except -1 nogil


cdef void _place(Bucket* buckets, unsigned int mask, Bucket bucket) noexcept nogil
