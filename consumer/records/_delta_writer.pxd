cimport cython

from consumer.records._event_writer cimport Span
from consumer.records._id_reader cimport IdReader
from consumer.records._syntax cimport Syntax
from consumer.records._text_writer cimport TextWriter


@cython.final
cdef class DeltaWriter:
    cdef Syntax syntax
    cdef TextWriter digits
    cdef IdReader vertices, ends
    cdef const long long[:] event, times
    cdef const int[:] old, new
    cdef const unsigned char[:] ops, shown
    cdef long long first_seq
    cdef Py_ssize_t last_event, cause_at, cause_size
    cdef bint scoped, tombstones
    cdef int remove_vertex, settings
    cdef list op_names

    cdef int _key(self, TextWriter out, Py_ssize_t row, Span vertex) except -1
    cdef int _value(self, TextWriter out, Py_ssize_t row, Span vertex) except -1
    cdef int _cause(self, TextWriter out, Py_ssize_t event, Span vertex) except -1
