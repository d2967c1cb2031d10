cimport cython


@cython.final
cdef class Splitter:
    cdef bytearray buffer, spans, numbers
    cdef Py_ssize_t at, count
    cdef long long line, skip_to
    cdef readonly long long doubtful_comment
    cdef unsigned char delimiter
    cdef bint marked_ids, nested, started

    cdef Py_ssize_t _line_end(self, bint final) except -2
    cdef Py_ssize_t _row_end(self, Py_ssize_t end, bint final) except -2
    cdef Py_ssize_t _object_end(self, bint final) except -2
    cdef bint _is_comment(self, const unsigned char* text, Py_ssize_t size) noexcept
    cdef int _keep(self, Py_ssize_t start, Py_ssize_t size) except -1
