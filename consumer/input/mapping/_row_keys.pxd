cimport cython

from consumer.input.formats._framing cimport Framing
from consumer.input.formats._tape cimport Tape
from consumer.input.mapping._field cimport Nodes
from consumer.values._event_writer cimport Span


@cython.final
cdef class RowKeys:
    cdef Framing format   # reads keys
    cdef list fields      # the Fields of --row-id
    cdef Nodes parts      # the values that made the last name, in order
    cdef bint has_old_names
    cdef Span legacy_name

    cdef int parse_key(self, Tape tape, Span key, Span header) except -2
    cdef int key_as_value(self, Tape tape, Span key, Span header) except -2
    cdef Span of_key(self, Tape tape, Span key, Span header) except *
    cdef Span of_row(self, Tape tape, int row) except *
    cdef Span before_update(self, Tape tape, int old) except *
    cdef Span _of_bytes(self, Tape tape, Span key) except *
    cdef Span _of_value(self, Tape tape, int root) except *
    cdef int _insert_by_name(self, Tape tape, int node) except -1
    cdef Span _joined(self, Tape tape) except *


cdef Span of_edge(Tape tape, Span graph, Span u, Span v) except *
cdef int _member_in_any_case(Tape tape, int node, Span name) except -2
cdef Span _part(Tape tape, int node) except *
cdef bint _is_plain(Span text) noexcept
cdef bint _precedes(Span a, Span b) noexcept
