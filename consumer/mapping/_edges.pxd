cimport cython

from consumer.formats._tape cimport Tape
from consumer.mapping._field cimport Field, Nodes
from consumer.records._event_writer cimport Span


@cython.final
cdef class Side:
    cdef Field field
    cdef bytes prefix


@cython.final
cdef class Edges:
    cdef list sides, filters
    cdef Field graph_field
    cdef bint strict, debezium, needs_sides, tests_items, lacks_a_side, was_filtered
    cdef object refused_graphs
    cdef Nodes items
    cdef bytearray _ends
    cdef Span* ends
    cdef Span graph
    cdef Py_ssize_t count, absent, text_size

    cdef int read(self, Tape tape, int row, bint needs_sides) except -1
    cdef Span lone_vertex(self, Tape tape, int row) except *
    cdef bint has_a_pair(self, Tape tape, int row) except -1
    cdef bint is_whole(self, Tape tape, int row) except -1
    cdef int read_graph(self, Tape tape, int row) except -1
    cdef bint _row_passes(self, Tape tape, int row) except -1
    cdef bint _items_pass(self, Tape tape, int row) except -1
    cdef int _pair(self, Tape tape, int row, Side u, Side v) except -1
    cdef int _pair_all(self, Tape tape, int row, Side u, Side v) except -1
    cdef int _gather(self, Tape tape, int row, Field field) except -1
    cdef bint _is_open(self, Tape tape, int node, Field field) noexcept
    cdef bint _gives_no_edge(self, Tape tape, int first, int second) noexcept
    cdef int _add(self, Span u, Span v) except -1
    cdef Span _id(self, Tape tape, int node, Field field, bytes prefix) except *


cdef bint _is_empty(Tape tape, int node) noexcept
