cimport cython

from consumer.input.formats._tape cimport Tape
from consumer.values._event_writer cimport Span


cdef struct Cell:
    Span text     # without its quotes, or the white space outside them
    bint quoted


@cython.final
cdef class Cells:
    cdef bytes delimiter
    cdef bint spaced        # any run of white space is a delimiter
    cdef bint dimacs        # a line starts with a letter that gives its kind
    cdef bytearray _cells   # owns the memory of `cells`
    cdef Cell* cells        # the cells of the row that was split last
    cdef Py_ssize_t count   # how many cells that row has

    cdef int split(self, Tape tape, Span row) except -1
    cdef inline bint _at_delimiter(self, const unsigned char* at, const unsigned char* end) noexcept
    cdef const unsigned char* _quoted(self, Tape tape, const unsigned char* at,
                                      const unsigned char* end) except NULL
    cdef inline int _add(self, const unsigned char* start, const unsigned char* end,
                         bint quoted) except -1
    cdef int _split_loosely(self, Tape tape, Span row) except -1
