cimport cython

from consumer.input.formats._tape cimport Format, Tape
from consumer.input.formats._wire cimport Wire
from consumer.values._event_writer cimport Span


# The types of field, numbered as in Protobuf's FieldDescriptor.
cdef enum:
    P_DOUBLE = 1, P_FLOAT, P_INT64, P_UINT64, P_INT32, P_FIXED64, P_FIXED32, P_BOOL, P_STRING
    P_GROUP, P_MESSAGE, P_BYTES, P_UINT32, P_ENUM, P_SFIXED32, P_SFIXED64, P_SINT32, P_SINT64

# The wire types, which say how a field's value is laid out.
cdef enum:
    VARINT = 0, EIGHT_BYTES = 1, LENGTH_DELIMITED = 2, FOUR_BYTES = 5

# What a message stands for: an object of its fields, a time, the one value that it wraps, or a
# map's key and value.
cdef enum:
    ITSELF, TIMESTAMP, WRAPPER, MAP_ENTRY


@cython.final
cdef class MessageType:
    cdef list fields           # FieldTypes, in the order of their numbers
    cdef int meaning           # ITSELF, TIMESTAMP, WRAPPER or MAP_ENTRY
    cdef object python_class   # the library's class, for rewriting an irregular record


@cython.final
cdef class FieldType:
    cdef bytes name
    cdef unsigned long long number, oneof   # `oneof` is a bit for the oneof that it is in, or 0
    cdef int type, wire_type
    # With `has_presence`, an unset field is null and not zero. With `has_fallback` too, --where
    # still takes it for zero.
    cdef bint repeated, has_presence, has_fallback
    cdef bytes default         # its declared default, as it would be on the wire, or None
    cdef MessageType message   # the type of its value, if that is a message
    cdef dict symbols          # an enum's names, by number


cdef class ProtobufFormat(Format):
    cdef object schema       # a MessageIndex
    cdef bint is_rewritten   # the bytes being read are the library's rewrite of the record
    cdef dict by_index       # the MessageTypes built so far, by their paths in the schema
    cdef MessageType first   # the schema's first message, which most records are, once built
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
