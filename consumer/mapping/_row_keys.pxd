cimport cython

from consumer.formats._framing cimport Framing
from consumer.formats._tape cimport Tape
from consumer.mapping._field cimport Nodes
from consumer.records._event_writer cimport Span


@cython.final
cdef class RowKeys:
    cdef Framing format
    cdef bint has_registry
    cdef list fields
    cdef Nodes parts

    cdef Span of_key(self, Tape tape, Span key) except *
    cdef Span of_row(self, Tape tape, int row) except *
    cdef int parse_key(self, Tape tape, Span key) except -2
    cdef Span _joined(self, Tape tape) except *


cdef Span of_edge(Tape tape, Span graph, Span u, Span v) except *
cdef Span kept(Tape tape, bytes text) except *
cdef Span _part(Tape tape, int node) except *
cdef bint _is_plain(Span text) noexcept
cdef bint _precedes(Span a, Span b) noexcept
