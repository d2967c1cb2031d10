cimport cython

from consumer.values._event_writer cimport Span


cdef enum:
    TRIM, LOWER, DIGITS, IP, PHONE

cdef enum:
    LONGEST_ADDRESS = 64   # bytes in the text of an IP address, with brackets and a port


@cython.final
cdef class Form:
    cdef readonly str name
    cdef public long long unreadable
    cdef int kind
    cdef object region
    cdef bytearray _buffer   # holds the last result, unless that was part of the given text

    cdef Span apply(self, Span text) except *
    cdef Span _in_ascii(self, Span text) except *
    cdef Span _address(self, Span text) except *
    cdef Span _keep(self, bytes text) except *
    cdef unsigned char* _room(self, Py_ssize_t size) except NULL


cdef Span trimmed(Span text) noexcept
cdef int _white_size(const unsigned char* at, Py_ssize_t left) noexcept
cdef Span _without_port(Span text) noexcept
cdef bint _is_ipv4(Span text) noexcept
cdef Py_ssize_t _write_ipv6(const unsigned char* address, unsigned char* out) noexcept


cdef extern from "arpa/inet.h" nogil:
    int inet_pton(int family, const char* text, void* address)
    const int AF_INET6

cdef extern from "stdio.h" nogil:
    int snprintf(char* text, size_t size, const char* format, ...)
