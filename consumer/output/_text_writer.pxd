cimport cython

from consumer.values._event_writer cimport Span


@cython.final
cdef class TextWriter:
    cdef bytearray buffer
    cdef char* start   # of `buffer`, which `reserve` may move
    cdef char* at      # where the next byte goes
    cdef char* end     # of the room that is reserved

    cdef int reserve(self, Py_ssize_t more) except -1
    cdef bytearray finish(self)
    cdef void number(self, long long number) noexcept nogil
    cdef void quoted(self, Span text) noexcept nogil


cdef extern from "string.h" nogil:
    void* memcpy(void* target, const void* source, size_t size)
    size_t strlen(const char* text)

cdef inline void copy(TextWriter out, Span text) noexcept nogil:
    """Write a span's bytes as they are."""
    memcpy(out.at, text.start, text.size)
    out.at += text.size

cdef inline Span named(const char* text) noexcept nogil:
    """Return the span of a C string."""
    return Span(<const unsigned char*>text, strlen(text))

cdef inline void raw(TextWriter out, const char* text) noexcept nogil:
    """Write a C string as it is. Inlining makes a literal's length known at compile time."""
    copy(out, Span(<const unsigned char*>text, strlen(text)))
