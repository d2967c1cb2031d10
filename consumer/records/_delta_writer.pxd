cimport cython

from consumer.records._event_writer cimport Span
from consumer.records._id_reader cimport IdReader


@cython.final
cdef class DeltaWriter:
    cdef IdReader vertices, ends
    cdef const long long[:] event, times
    cdef const int[:] old, new
    cdef const unsigned char[:] ops, shown
    cdef long long first_seq
    cdef bint scoped, tombstones
    cdef int remove_vertex
    cdef list op_names
    cdef bytearray buffer
    cdef char* start
    cdef char* at

    cdef bytes _key(self, Py_ssize_t row)
    cdef bytes _value(self, Py_ssize_t row)
    cdef int _vertex(self, IdReader ids, Py_ssize_t row) except -1
    cdef inline void _raw(self, const char* text) noexcept nogil
    cdef inline void _number(self, long long number) noexcept nogil
    cdef void _quoted(self, Span text) noexcept nogil
