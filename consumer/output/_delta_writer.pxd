cimport cython

from consumer.values._event_writer cimport Span
from consumer.output._id_reader cimport IdReader
from consumer.output._syntax cimport Syntax
from consumer.output._text_writer cimport TextWriter


@cython.final
cdef class DeltaWriter:
    cdef Syntax syntax
    cdef TextWriter digits   # the text of one record's integer ids
    cdef IdReader vertices, ends   # each change's vertex; each event's u and v
    cdef const long long[:] event, times   # each change's event; each event's time
    cdef const int[:] old, new   # each change's core number, before and after
    cdef const unsigned char[:] ops, shown   # each event's op; whether each change gets a record
    cdef long long first_seq
    # The event whose fields were written last, and where they are in the output.
    cdef Py_ssize_t last_event, cause_at, cause_size
    cdef bint scoped, tombstones
    cdef int remove_vertex, settings   # the numbers of those two ops
    cdef list op_names

    cdef int _key(self, TextWriter out, Py_ssize_t row, Span vertex) except -1
    cdef int _value(self, TextWriter out, Py_ssize_t row, Span vertex) except -1
    cdef int _cause(self, TextWriter out, Py_ssize_t event, Span vertex) except -1
