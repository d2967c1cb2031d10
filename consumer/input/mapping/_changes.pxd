cimport cython

from consumer.input.formats._json cimport JsonFormat
from consumer.input.formats._tape cimport Tape
from consumer.input.mapping._field cimport Field
from consumer.values._event_writer cimport Span


# The kinds of change. CREATE expects its row to be new, WRITE may replace one, and UPDATE does.
# EMPTY_TABLE is a truncate. The order matters: where a row's markers disagree, the later kind wins.
cdef enum:
    UNKNOWN, NO_CHANGE, CREATE, WRITE, UPDATE, DELETE, DROP_VERTEX, EMPTY_TABLE

# What one event of a record does. Apart from `kind` and the flags, each is a node or ABSENT.
cdef struct Change:
    int kind      # UNKNOWN until its op field has been read
    int row       # the new value; or, outside an envelope, the row or the edge that is deleted
    int before    # the old value, in an envelope that has one
    int stamp     # the envelope's own time
    int source    # the object that may name its table
    int data      # a CloudEvent's `data`
    bint enveloped   # it came in Debezium's envelope, with `before` and `after`
    bint removes     # its row passes --remove-where
    int columns      # the member OWN_COLUMNS of a table's row that `produce` sent


@cython.final
cdef class ChangeReader:
    cdef Field op
    # `op_may_be_data`: with --edge and no --op-field, a field `op` may be the business's own.
    cdef bint debezium, op_may_be_data
    cdef JsonFormat json   # for rows that come as strings of JSON
    cdef readonly list tables

    cdef Change read(self, Tape tape, int root) except *
    cdef int by_op_field(self, Tape tape, int row) except -1
    cdef int document(self, Tape tape, int node) except -2
    cdef int note_table(self, Tape tape, Change change) except -1
    cdef Change _of_debezium(self, Tape tape, Change change) except *
    cdef Change _of_envelope(self, Tape tape, int root, int kind) except *
    cdef int _by_other_words(self, Tape tape, int row, int node) except -1


cdef Change _new_change(int kind, int row) noexcept
cdef Change _by_marker_fields(Tape tape, int row) noexcept
cdef int _by_letter(Tape tape, int node) noexcept
cdef bint _has_rows(Tape tape, int envelope) noexcept
cdef Span _table_of(Tape tape, int source) except *
