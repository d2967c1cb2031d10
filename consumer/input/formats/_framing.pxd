from consumer.input.formats._json cimport JsonFormat
from consumer.input.formats._tape cimport Format, Tape
from consumer.values._event_writer cimport Span


# The size in bytes of each prefix that names a schema.
cdef enum:
    GUID_HEADER = 17   # a one, and the schema's GUID; it comes in a Kafka header
    CONFLUENT = 5      # a zero, and the schema's id in 4 bytes
    APICURIO = 9       # a zero, and the schema's id in 8 bytes
    GLUE = 18          # a three, the compression (0 for none, 5 for zlib), and a UUID


cdef class Framing(Format):
    cdef JsonFormat json
    cdef object registry
    cdef Format last_format   # that of `last_id`, which saves a look-up for most records
    cdef unsigned int last_id

    cdef int read(self, Tape tape, Span data) except -2
    cdef int read_with(self, Tape tape, Span data, Span header) except -2
    cdef int _read_as(self, Format format, Tape tape, Span body) except -2
    cdef int _json_after(self, Tape tape, Span data, Py_ssize_t prefix, object otherwise) except -2


cdef bint _is_surely_json(Tape tape, int root, Span body, bint is_registered) noexcept
