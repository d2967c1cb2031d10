cimport cython


@cython.final
cdef class Splitter:
    cdef bytearray buffer    # the text that has not yet been handed out in a batch
    cdef bytearray spans     # four int64 for each record found, as in RecordBatch.spans
    cdef bytearray numbers   # an int64 for each record found: the line that it starts on
    cdef Py_ssize_t at       # where in `buffer` the next record starts
    cdef Py_ssize_t count    # the records found for the next batch
    cdef long long line      # the number of the line at `at`, from 1
    cdef long long skip_to   # the last line to pass over
    cdef readonly long long doubtful_comment   # the first comment line that could be a row, or 0
    cdef unsigned char delimiter   # its last byte, or 0 if quotes mean nothing
    cdef bint marked_ids, nested
    cdef bint started        # a record has been found

    cdef Py_ssize_t _line_end(self, bint final) except -2
    cdef Py_ssize_t _row_end(self, bint final) except -2
    cdef Py_ssize_t _object_end(self, bint final) except -2
    cdef bint _is_comment(self, const unsigned char* text, Py_ssize_t size) noexcept
    cdef int _keep(self, Py_ssize_t start, Py_ssize_t size) except -1
