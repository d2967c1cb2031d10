cimport cython

from consumer.input.files._cells cimport Cell, Cells
from consumer.input.formats._tape cimport Format, Tape
from consumer.values._event_writer cimport Span


@cython.final
cdef class ColumnReader:
    cdef bytes name
    cdef Py_ssize_t index
    cdef bint is_end   # it holds u or v
    cdef bint is_sign, is_op
    cdef bint floated   # it holds integers that were written as floats
    cdef bint points_group   # the point in 1.300 groups thousands
    cdef frozenset missing    # the words that stand for a missing value
    cdef frozenset doubtful   # the words that could be a missing value or an id
    cdef unsigned char first_bytes[256]   # true for the first byte of each of those words


cdef class TableFormat(Format):
    cdef Cells cells
    cdef list columns       # a ColumnReader for each field to give
    cdef list header        # the header's cells as bytes; empty if there is none
    cdef Py_ssize_t width   # how many cells a row should have
    cdef bint any_width     # extra cells are never an error
    cdef bint numbers_may_run_on   # extra cells are allowed if both ends are numbers
    cdef readonly long long incomplete   # the rows passed over for a missing value in u or v

    cdef int read(self, Tape tape, Span data) except -2
    cdef bint _is_blank_or_header(self) except -1
    cdef int _check_width(self) except -1
    cdef bint _is_missing(self, ColumnReader column, Cell cell) except -1


cdef Span _op_of_sign(Span sign) except *
cdef bint is_float(Span text) except -1
