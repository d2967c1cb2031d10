cimport cython


# The numbers of maintainer.Op.
cdef enum:
    INSERT, REMOVE, REMOVE_VERTEX, EXPIRE, TICK, ROW, ROW_EDGE, TRUNCATE, NEW_ROW, EDGE_ROW

# A run of bytes that something else owns.
cdef struct Span:
    const unsigned char* start   # NULL if there is no value, which differs from an empty one
    Py_ssize_t size


@cython.final
cdef class EventWriter:
    # `ops`, `times` and `records` have an item for each event. `keys`, `lengths` and `text` hold
    # two ids for each, laid out as in maintainer.Ids.
    cdef bytearray ops, keys, lengths, times, records, text
    cdef Py_ssize_t count, capacity, expected   # in events
    cdef Py_ssize_t text_size   # the bytes of `text` in use
    cdef Py_ssize_t record_start, record_text_start   # `count` and `text_size` before this record
    cdef int record   # the index of the current record in its batch

    cdef void begin_record(self, int record) noexcept
    cdef void drop_record(self) noexcept
    cdef bint has_open_row(self) noexcept
    cdef int add(self, int op, Span graph, Span u, Span v, long long time) except -1
    cdef bint undoes(self, Py_ssize_t start, Py_ssize_t count, Py_ssize_t stride) noexcept
    cdef bint _same(self, Py_ssize_t a, Py_ssize_t b) noexcept
    cdef int _add_id(self, Py_ssize_t row, Span graph, Span name) except -1


cdef bint parse_integer(Span text, long long* number) noexcept nogil
cdef char* _start(bytearray array) noexcept
