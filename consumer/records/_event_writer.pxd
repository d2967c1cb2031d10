cimport cython


# The numbers of maintainer.Op.
cdef enum:
    INSERT, REMOVE, REMOVE_VERTEX, EXPIRE, TICK, ROW, ROW_EDGE, TRUNCATE, NEW_ROW, EDGE_ROW

cdef struct Span:
    const unsigned char* start   # NULL for nothing
    Py_ssize_t size


@cython.final
cdef class EventWriter:
    cdef bytearray ops, keys, lengths, times, records, text
    cdef Py_ssize_t count, capacity, expected, text_size, record_start, record_text_start
    cdef int record

    cdef void begin_record(self, int record) noexcept
    cdef void drop_record(self) noexcept
    cdef bint has_open_row(self) noexcept
    cdef int add(self, int op, Span graph, Span u, Span v, long long time) except -1
    cdef bint undoes(self, Py_ssize_t start, Py_ssize_t count, Py_ssize_t stride) noexcept
    cdef bint _same(self, Py_ssize_t a, Py_ssize_t b) noexcept
    cdef int _add_id(self, Py_ssize_t row, Span graph, Span name) except -1


cdef bint parse_integer(Span text, long long* number) noexcept nogil
cdef char* _start(bytearray array) noexcept
