cimport cython

from consumer.values._event_writer cimport Span
from consumer.output._text_writer cimport TextWriter


@cython.final
cdef class IdReader:
    cdef const long long[:] keys
    cdef const int[:] lengths
    cdef bytes text
    cdef bint has_text        # false if the column has only integers; `lengths` is then unset
    cdef Py_ssize_t longest   # the bytes of the longest string id

    cdef Span text_at(self, Py_ssize_t row) except *
    cdef Span vertex_at(self, Py_ssize_t row, bint scoped, TextWriter digits) except *


cdef Span graph_of(Span name) noexcept nogil
