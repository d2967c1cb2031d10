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
    cdef inline int _item(self, Span name, int depth) except -1
    cdef int _container(self, Span name, int depth) except -1
    cdef int _number_or_word(self, int node) except -1
    cdef int _word(self, int node) except -1
    cdef inline unsigned char _next(self) noexcept
    cdef inline int _string(self, Span* text) except -1
    cdef Span _awkward_string(self, const unsigned char* start) except *
    cdef unsigned int _code_unit(self) except? 0
    cdef int _fail(self, str expected) except -1


cdef int _write_utf8(unsigned char* out, unsigned int code) noexcept
cdef bint _starts_with(const unsigned char* at, const unsigned char* end, Span word) noexcept
cdef const unsigned char* _plain_text(const unsigned char* at, const unsigned char* end) noexcept
cdef const unsigned char* _digits(const unsigned char* at, const unsigned char* end) noexcept


# Eight bytes are tested at once, by the top bit of each. The first in memory is the lowest.
cdef inline unsigned long long each_byte(unsigned char byte) noexcept:
    return 0x0101010101010101ULL * byte

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(unsigned long long word) noexcept
