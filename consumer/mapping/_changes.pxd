cimport cython

from consumer.formats._json cimport JsonFormat
from consumer.formats._tape cimport Tape
from consumer.mapping._field cimport Field
from consumer.records._event_writer cimport Span


# What a record does
cdef enum:
    UNKNOWN, NO_CHANGE, CREATE, WRITE, UPDATE, DELETE, DROP_VERTEX, EMPTY_TABLE

cdef struct Change:
    int kind      # UNKNOWN until its op field has been read
    int row       # its new value, or the edge that it deletes
    int before    # the old value, in an envelope that has one
    int stamp     # the envelope's own time
    int source    # the object that may name its table
    int data      # a CloudEvent's
    bint enveloped


@cython.final
cdef class ChangeReader:
    cdef Field op
    cdef bint debezium, op_may_be_data
    cdef JsonFormat json
    cdef readonly list tables

    cdef Change read(self, Tape tape, int root) except *
    cdef int by_op_field(self, Tape tape, int row) except -1
    cdef int document(self, Tape tape, int node) except -2
    cdef int note_table(self, Tape tape, Change change) except -1
    cdef Change _of_debezium(self, Tape tape, Change change) except *
    cdef Change _of_envelope(self, Tape tape, int root, int kind) except *
    cdef int _by_other_words(self, Tape tape, int row, int node) except -1


cdef Change _by_marks(Tape tape, int row) noexcept
cdef int _by_letter(Tape tape, int node) noexcept
cdef bint _has_rows(Tape tape, int envelope) noexcept
cdef Span _table_of(Tape tape, int source) except *
