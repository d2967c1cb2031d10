cimport cython


cdef enum:
    SLICE = 1024   # messages taken from the library at a time
    LONGEST_SCHEMA_HEADER = 128

# rd_kafka_message_t
cdef struct Message:
    int error
    void* topic
    int partition
    void* value
    size_t value_size
    void* key
    size_t key_size
    long long offset
    void* opaque

ctypedef Py_ssize_t (*Consume)(void*, int, Message**, size_t) noexcept nogil
ctypedef void (*Destroy)(Message*) noexcept nogil
ctypedef long long (*Timestamp)(Message*, int*) noexcept nogil
ctypedef int (*LeaderEpoch)(Message*) noexcept nogil
ctypedef int (*Headers)(Message*, void**) noexcept nogil
ctypedef int (*LastHeader)(void*, const char*, void**, size_t*) noexcept nogil
ctypedef int (*HeaderAt)(void*, size_t, const char**, void**, size_t*) noexcept nogil
ctypedef int (*Produce)(void*, int, int, Message*, int) noexcept nogil
ctypedef int (*Partitioner)(void*, void*, size_t, int, void*, void*) noexcept nogil
ctypedef Message* (*NextMessage)(void*) noexcept nogil


@cython.final
cdef class Collector:
    cdef bytearray data, spans, origins, header_spans
    cdef list header_names   # as bytes
    cdef bint has_headers, keeps_all_headers
    cdef bytearray packed_spans   # empty until a record has headers
    cdef readonly list notices
    cdef readonly Py_ssize_t count, size

    cdef int _add(self, Message** messages, Py_ssize_t taken) except -1
    cdef int _add_headers(self, Message* message, long long* span, Py_ssize_t reserved) except -1
    cdef int _pack_headers(self, void* headers, Py_ssize_t reserved) except -1


@cython.final
cdef class Outgoing:
    cdef object batch
    cdef bytearray room
    cdef Message* messages
    cdef Py_ssize_t size, sent


cdef void* _function(str name) except NULL
cdef void* _pointer(size_t address) noexcept nogil
cdef char* _room(bytearray array, Py_ssize_t size) except NULL
