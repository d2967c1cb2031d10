cimport cython

from consumer.formats._tape cimport Tape
from consumer.mapping._field cimport Field, Nodes
from consumer.records._event_writer cimport Span


@cython.final
cdef class Side:
    cdef Field field
    cdef bytes prefix
    cdef Nodes nodes


@cython.final
cdef class Edges:
    cdef list sides, filters
    cdef Field graph_field
    cdef bint strict, debezium
    cdef object refused_graphs
    cdef bytearray _ends
    cdef Span* ends
    cdef Span graph
    cdef Py_ssize_t count, absent

    cdef bint passes(self, Tape tape, int row) except -1
    cdef int read(self, Tape tape, int row, bint needs_sides) except -1
    cdef Span lone_vertex(self, Tape tape, int row) except *
    cdef bint is_whole(self, Tape tape, int row) except -1
    cdef int _read_graph(self, Tape tape, int row) except -1
    cdef int _add(self, Span u, Span v) except -1
    cdef Span _id(self, Tape tape, int node, Field field, bytes prefix) except *
