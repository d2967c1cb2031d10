cimport cython

from consumer.formats._tape cimport Format, Tape
from consumer.formats._wire cimport Wire
from consumer.records._event_writer cimport Span


# FieldDescriptor's types
cdef enum:
    P_DOUBLE = 1, P_FLOAT, P_INT64, P_UINT64, P_INT32, P_FIXED64, P_FIXED32, P_BOOL, P_STRING
    P_GROUP, P_MESSAGE, P_BYTES, P_UINT32, P_ENUM, P_SFIXED32, P_SFIXED64, P_SINT32, P_SINT64

# wire types
cdef enum:
    VARINT = 0, EIGHT_BYTES = 1, COUNTED = 2, FOUR_BYTES = 5

# what a message stands for
cdef enum:
    ITSELF, TIMESTAMP, WRAPPER, MAP_ENTRY


@cython.final
cdef class MessageType:
    cdef list fields
    cdef int meaning
    cdef object python_class


@cython.final
cdef class FieldType:
    cdef bytes name
    cdef unsigned long long number, oneof
    cdef int type, wire_type
    cdef bint repeated, has_presence, has_fallback
    cdef bytes default   # as it would be on the wire, or None
    cdef MessageType message
    cdef dict symbols


cdef class ProtobufFormat(Format):
    cdef object schema
    cdef bint is_rewritten
    cdef dict by_index
    cdef MessageType first
    cdef Wire wire
    cdef Tape tape

    cdef int read(self, Tape tape, Span data) except -2
    cdef MessageType _chosen_type(self)
    cdef int _message(self, MessageType message, Span name, int depth) except -1
    cdef int _present(self, FieldType field, unsigned long long tag, int depth) except -1
    cdef int _absent(self, FieldType field) except -1
    cdef int _default(self, FieldType field) except -1
    cdef int _value(self, FieldType field, Span name, int depth) except -1
    cdef int _set_number(self, FieldType field, int node, unsigned long long bits) except -1
    cdef int _interpret(self, MessageType message, int node) except -1
    cdef int _skip(self, unsigned long long tag) except -1
