cimport cython

from consumer.formats._tape cimport Format, Node, Tape
from consumer.records._event_writer cimport Span

ctypedef const unsigned char* Place


cdef class JsonFormat(Format):
    cdef bint unwraps, types
    cdef Parser parser

    cdef int read(self, Tape tape, Span data) except -2


@cython.final
cdef class Parser:
    cdef Place start, end

    cdef int document(self, Tape tape, Span data) except -1
    cdef inline Place _item(self, Tape tape, Place at, Span name, int depth) except NULL
    cdef Place _container(self, Tape tape, Place at, Span name, int depth) except NULL
    cdef inline Place _number_or_word(self, Place start, Node* node) except NULL
    cdef Place _word(self, Place at, Node* node) except NULL
    cdef inline unsigned char _byte(self, Place at) noexcept
    cdef inline Place _skip_space(self, Place at) noexcept
    cdef inline Place _past(self, Place at, unsigned char mark, str description) except NULL
    cdef inline Place _string(self, Tape tape, Place start, Span* text) except NULL
    cdef Place _awkward_string(self, Tape tape, Place at, Span* text) except NULL
    cdef unsigned int _code_unit(self, Place at) except? 0
    cdef int _fail(self, Place at, str expected) except -1


cdef int _write_utf8(unsigned char* out, unsigned int code) noexcept
cdef bint _starts_with(Place at, Place end, Span word) noexcept
cdef inline Place _plain_text(Place at, Place end) noexcept
cdef inline Place _digits(Place at, Place end) noexcept


# Eight bytes are tested at once, by the top bit of each. The first in memory is the lowest.
cdef inline unsigned long long each_byte(unsigned char byte) noexcept:
    return 0x0101010101010101ULL * byte

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(unsigned long long word) noexcept
