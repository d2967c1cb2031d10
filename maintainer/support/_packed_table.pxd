cimport cython

from maintainer.support._buffer cimport Buffer


cdef enum:
    BUCKET_ROWS = 64   # on average
    SPARE_ROWS = 4
    KEY_PARTS = 2
    PARTS = 6
    LOW_BITS = 48      # of a word; the rest is a part of its own

cdef struct Words:
    long long first
    long long second

# The edge's lower vertex, what the bucket does not tell of its higher one, and the words' parts.
cdef struct Row:
    unsigned long long[6] parts

# The packed rows follow it.
cdef struct Bucket:
    unsigned long long[6] shared   # for each part, the high bits that all rows have
    unsigned char[6] bits          # and how many low ones each row keeps
    unsigned short row_size
    int count
    int capacity


@cython.final
cdef class PackedTable:
    cdef Buffer _buckets, _rows
    cdef Bucket** buckets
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
    return <unsigned char*>(bucket + 1) + at * bucket.row_size

cdef inline unsigned long long low_mask(int bits) noexcept nogil:
    return (<unsigned long long>1 << bits) - 1


cdef int _find(Bucket* bucket, Row* row) noexcept nogil
cdef bint _fits(Bucket* bucket, Row* row, int parts) noexcept nogil
cdef void _read(Bucket* bucket, int at, Row* row) noexcept nogil
cdef void _write(Bucket* bucket, int at, Row* row) noexcept nogil
cdef Bucket* _packed(Row* rows, int count) noexcept nogil
cdef Bucket* _resized(Bucket* bucket, int capacity, int row_size) noexcept nogil
cdef int _out_of_memory() except -1 nogil
