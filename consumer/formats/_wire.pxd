cimport cython

from consumer.records._event_writer cimport Span


@cython.final
cdef class Wire:
    cdef const unsigned char* at
    cdef const unsigned char* end
    cdef str format
    cdef bint is_padded   # a number took more bytes than any serializer gives it

    cdef unsigned long long varint(self) except? 0
    cdef long long zigzag(self) except? 0
    cdef Span take(self, unsigned long long size) except *
    cdef double real(self, int size) except? -1
    cdef int fail(self, str fault) except -1
