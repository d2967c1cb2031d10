cimport cython

from consumer.input.formats._tape cimport ABSENT, CELL, INTEGER, STRING, Tape
from consumer.input.mapping._field cimport Field
from consumer.values._event_writer cimport Span
from consumer.values._forms cimport Form


@cython.final
cdef class Side:
    cdef Field field
    cdef bytes prefix
    cdef Form form          # that of --normalize, or None
    cdef list typed_forms   # for a side without a type: (prefix, Form) for values that have one
    cdef bint debezium
    cdef Py_ssize_t usual_size   # the most bytes of a value that `usual_id` takes

    cdef Span id_of(self, Tape tape, int node) except *
    cdef int usual_id(self, Tape tape, int node, Span* name) except -1
    cdef Span _text_of(self, Tape tape, int node) except *
    cdef Span _spelled(self, Tape tape, Span prefix, Span text) except *
    cdef Span _of_parts(self, Tape tape, int joined) except *


cdef inline bint is_usual(Side side, Tape tape, int node) noexcept:
    """Return whether a value is short text that is neither blank nor a special number."""
    if node == ABSENT or tape.nodes[node].kind not in (INTEGER, STRING, CELL):
        return False
    cdef Span text = tape.nodes[node].text
    return 0 < text.size <= side.usual_size and b"-" < text.start[0] < 128


cdef Span _escaped(Tape tape, Span text) except *
