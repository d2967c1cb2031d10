cimport cython

from consumer.formats._json cimport JsonFormat
from consumer.formats._tape cimport Tape
from consumer.mapping._field cimport Field
from consumer.records._event_writer cimport Span


# What a record does
cdef enum:
    NO_CHANGE, CREATE, WRITE, UPDATE, DELETE, DROP_VERTEX, EMPTY_TABLE

cdef struct Change:
    int kind
    int row       # its new value, or the edge that it deletes
    int before    # the old value, in an envelope that has one
    int stamp     # the envelope's own time
    bint enveloped


@cython.final
cdef class ChangeReader:
    cdef Field op
    cdef bint debezium
    cdef JsonFormat json

    cdef Change read(self, Tape tape, int root) except *
    cdef Change _of_envelope(self, Tape tape, int root, unsigned char op) except *
    cdef int _row(self, Tape tape, int node) except -2
    cdef int _by_op_field(self, Tape tape, int row) except -1


cdef int _by_marker(Tape tape, int row) noexcept
cdef int _by_letter(Span op) noexcept
