cimport cython

from consumer.output._id_reader cimport IdReader
from consumer.output._text_writer cimport TextWriter
from consumer.values._event_writer cimport Span


# An edge that a change brought into its ring, or took out.
cdef struct Moved:
    Span u, v   # the lesser text first
    bint came
    const long long* cited   # its record's time, source and origin


@cython.final
cdef class SortedLinks:
    cdef const long long[:, :] table
    cdef IdReader ends
    cdef bint scoped
    cdef Py_ssize_t first       # the current change's first row in `table`
    cdef Py_ssize_t count, came_count
    cdef bytearray _links
    cdef Moved* links           # the current change's: those that came, and then those that went
    cdef TextWriter digits      # the text of their integer ids

    cdef int move_to(self, Py_ssize_t change) except -1


cdef int compare_text(Span one, Span other) noexcept nogil
cdef int _in_order(const void* a, const void* b) noexcept nogil
