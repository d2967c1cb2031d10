cimport cython

from maintainer.support._buffer cimport Buffer


cdef enum:
    BUCKET_ROWS = 64   # a bucket is split when the average has more rows than this
    SPARE_ROWS = 4     # room to grow that a bucket gets when it is allocated
    KEY_PARTS = 2      # the parts of a Row that are its key
    PARTS = 6          # all of them; the arrays of 6 must match it
    LOW_BITS = 48      # a word is split into this many low bits, and the rest

# The value that is stored for an edge.
cdef struct Words:
    long long first
    long long second

# An entry, unpacked. Its parts are:
#   0      the edge's lower vertex
#   1      its higher vertex, without the low bits that the choice of bucket implies
#   2, 3   the top bits and the low bits of the first word
#   4, 5   the same of the second word
cdef struct Row:
    unsigned long long[6] parts

# The header of a bucket. Its packed rows follow it in the same allocation.
cdef struct Bucket:
    unsigned long long[6] shared   # for each part, the high bits that all rows have
    unsigned char[6] bits          # and how many low ones each row keeps
    unsigned short row_size        # in bytes
    int count
    int capacity


@cython.final
cdef class PackedTable:
    cdef Buffer _buckets, _rows
    cdef Bucket** buckets   # NULL for an empty bucket
    cdef Py_ssize_t count, next_to_split
    cdef int level
    cdef unsigned long long seed

    cdef Words get(self, long long edge, Words otherwise) noexcept nogil
    cdef int put(self, long long edge, Words words) except -1 nogil
    cdef void erase(self, long long edge) noexcept nogil
    cdef void fetch(self, long long edge) noexcept nogil
    cdef inline Py_ssize_t _bucket_count(self) noexcept nogil
    cdef inline Bucket** _locate(self, long long edge, Row* row) noexcept nogil
    cdef Row* _unpack(self, Bucket* bucket) except NULL nogil
    cdef int _split(self) except -1 nogil


cdef inline unsigned char* row_at(Bucket* bucket, Py_ssize_t at) noexcept nogil:
    """Return the address of a bucket's packed row number `at`."""
    return <unsigned char*>(bucket + 1) + at * bucket.row_size

cdef inline unsigned long long low_mask(int bits) noexcept nogil:
    """Return a word whose lowest `bits` bits are set. `bits` must be below 64."""
    return (<unsigned long long>1 << bits) - 1


cdef int _find(Bucket* bucket, Row* row) noexcept nogil
cdef bint _fits(Bucket* bucket, Row* row, int parts) noexcept nogil
cdef void _read(Bucket* bucket, int at, Row* row) noexcept nogil
cdef void _write(Bucket* bucket, int at, Row* row) noexcept nogil
cdef Bucket* _packed(Row* rows, int count) noexcept nogil
cdef Bucket* _resized(Bucket* bucket, int capacity, int row_size) noexcept nogil
cdef int _out_of_memory() except -1 nogil
