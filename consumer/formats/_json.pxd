cimport cython

from consumer.formats._tape cimport Format, Tape
from consumer.records._event_writer cimport Span


cdef class JsonFormat(Format):
    cdef bint unwraps, types
    cdef Parser parser

    cdef int read(self, Tape tape, Span data) except -2


@cython.final
cdef class Parser:
    cdef Tape tape
    cdef const unsigned char* start
    cdef const unsigned char* at
    cdef const unsigned char* end

    cdef int document(self, Tape tape, Span data) except -1
    cdef int _value(self, Span name, int depth) except -1
    cdef int _scalar(self, Span name) except -1
    cdef inline unsigned char _next(self) noexcept
    cdef inline Span _string(self) except *
    cdef Span _awkward_string(self, const unsigned char* start) except *
    cdef unsigned int _code_unit(self) except? 0
    cdef int _fail(self, str expected) except -1


cdef int _write_utf8(unsigned char* out, unsigned int code) noexcept
cdef const unsigned char* _digits(const unsigned char* at, const unsigned char* end) noexcept
