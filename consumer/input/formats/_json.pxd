cimport cython

from consumer.input.formats._tape cimport Format, Node, Tape
from consumer.values._event_writer cimport Span

ctypedef const unsigned char* Place   # a position in the text that is being parsed


cdef class JsonFormat(Format):
    cdef bint unwraps, applies_schema
    cdef Parser parser

    cdef int read(self, Tape tape, Span data) except -2


@cython.final
cdef class Parser:
    cdef Place start, end   # of the whole document

    cdef int document(self, Tape tape, Span data) except -1
    cdef inline Place _item(self, Tape tape, Place at, Span name, int depth) except NULL
    cdef Place _container(self, Tape tape, Place at, Span name, int depth) except NULL
    cdef inline Place _number_or_word(self, Place start, Node* node) except NULL
    cdef Place _word(self, Place at, Node* node) except NULL
    cdef inline unsigned char _byte(self, Place at) noexcept
    cdef inline Place _skip_space(self, Place at) noexcept
    cdef inline Place _expect(self, Place at, unsigned char mark, str description) except NULL
    cdef inline Place _string(self, Tape tape, Place start, Span* text) except NULL
    cdef Place _escaped_string(self, Tape tape, Place at, Span* text) except NULL
    cdef unsigned int _code_unit(self, Place at) except? 0
    cdef int _fail(self, Place at, str expected) except -1


cdef int _write_utf8(unsigned char* out, unsigned int code) noexcept
cdef bint _starts_with(Place at, Place end, Span word) noexcept
cdef inline Place _plain_text(Place at, Place end) noexcept
cdef inline Place _digits(Place at, Place end) noexcept


# Text is scanned eight bytes at once, as one 64-bit word. A test sets the top bit of each byte
# that meets it. The first byte in memory is the word's lowest, so `lowest_bit` finds the first.
cdef inline unsigned long long each_byte(unsigned char byte) noexcept:
    """Return a word that has this value in each of its eight bytes."""
    return 0x0101010101010101ULL * byte

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(unsigned long long word) noexcept
