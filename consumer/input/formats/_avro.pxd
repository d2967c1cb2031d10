cimport cython

from consumer.input.formats._tape cimport Format, Tape
from consumer.input.formats._wire cimport Wire
from consumer.values._event_writer cimport Span


# Avro's types, in the order of KINDS. Those before A_ARRAY hold no other values.
cdef enum Kind:
    A_NULL, A_BOOLEAN, A_INT, A_LONG, A_FLOAT, A_DOUBLE, A_BYTES, A_STRING
    A_FIXED, A_ENUM, A_ARRAY, A_MAP, A_UNION, A_RECORD


@cython.final
cdef class AvroType:
    cdef int kind, size, scale   # a Kind; a fixed's bytes; a decimal's digits after the point
    cdef bint is_decimal, is_uuid, is_local   # a local time names no zone
    cdef long long unit          # the nanoseconds in a time's unit, or 0 if it is not a time
    cdef readonly list names, parts


cdef class AvroFormat(Format):
    cdef AvroType root
    cdef Wire wire
    cdef Tape tape

    cdef int read(self, Tape tape, Span data) except -2
    cdef int _value(self, AvroType schema, Span name, int depth) except -1
    cdef int _items(self, AvroType schema, int depth) except -1
    cdef int _scalar(self, AvroType schema, int node) except -1
    cdef Py_ssize_t _choice(self, list choices) except -1
