cimport cython

from consumer.values._event_writer cimport Span


@cython.final
cdef class Wire:
    cdef const unsigned char* at    # the next byte to read
    cdef const unsigned char* end   # just past the last byte that may be read
    cdef str format                 # its name, for messages
    # Some bytes gave no value: a number took more than any serializer gives it, or a Protobuf
    # field that the schema does not know was skipped.
    cdef bint is_padded

    cdef unsigned long long varint(self) except? 0
    cdef long long zigzag(self) except? 0
    cdef Span take(self, unsigned long long size) except *
    cdef double real(self, int size) except? -1
    cdef int fail(self, str fault) except -1
