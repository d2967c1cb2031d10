cimport cython

from consumer.files._cells cimport Cell, Cells
from consumer.formats._tape cimport Format, Tape
from consumer.records._event_writer cimport Span


@cython.final
cdef class ColumnReader:
    cdef bytes name
    cdef Py_ssize_t index
    cdef bint is_end, is_sign, is_op, floated
    cdef frozenset missing, doubtful
    cdef unsigned char suspects[256]


cdef class TableFormat(Format):
    cdef Cells cells
    cdef list columns, header
    cdef Py_ssize_t width
    cdef bint any_width, numbers_may_run_on
    cdef readonly long long incomplete

    cdef int read(self, Tape tape, Span data) except -2
    cdef bint _is_blank_or_header(self) except -1
    cdef int _check_width(self) except -1
    cdef bint _is_missing(self, ColumnReader column, Cell cell) except -1


cdef Span _op_of_sign(Span sign) except *
cdef bint is_float(Span text) except -1
