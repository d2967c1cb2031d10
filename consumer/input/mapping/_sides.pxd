cimport cython

from consumer.input.formats._tape cimport Tape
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

    cdef Span id_of(self, Tape tape, int node) except *
    cdef Span _text_of(self, Tape tape, int node) except *
    cdef Span _spelled(self, Tape tape, Span prefix, Span text) except *
    cdef Span _of_parts(self, Tape tape, int joined) except *


cdef Span _escaped(Tape tape, Span text) except *
