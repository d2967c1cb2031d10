cimport cython

from consumer.output._text_writer cimport TextWriter
from consumer.values._event_writer cimport Span


@cython.final
cdef class Names:
    cdef bytes prefix   # what each ring's id starts with
    cdef list sources   # the name of each source, as bytes
    cdef bytes are_files   # for each source, 1 if it is a file
    cdef Py_ssize_t longest   # the most bytes that a citation takes when written
    cdef TextWriter text

    cdef Span ring(self, long long number) noexcept
    cdef Span record(self, Py_ssize_t source, long long partition, long long offset) noexcept
    cdef Span origin(self, Py_ssize_t source, long long origin) noexcept


cdef Py_ssize_t written_size(Span text) noexcept
