cimport cython

from consumer.records._event_writer cimport Span
from consumer.records._id_reader cimport IdReader
from consumer.records._text_writer cimport TextWriter


cdef enum:
    MOST_IDS = 1000        # in a list
    MOST_BYTES = 200_000   # of a list, before its last id: so a record fits Kafka's default limit
    BATCH_BYTES = 1 << 20

# The columns of RingChanges.table.
cdef enum:
    EVENT, RING, KIND, OTHER, SIZE, EDGES, JOINED, LEFT, MEMBERS


@cython.final
cdef class RingWriter:
    cdef const long long[:, ::1] table
    cdef const long long[:] seqs, times
    cdef IdReader ids
    cdef bytes prefix
    cdef bint scoped
    cdef list events
    cdef Py_ssize_t row, first_id, count, max_listed
    cdef bytearray _names, _spans
    cdef Span* names
    cdef TextWriter out, digits

    cdef int _change(self) except -1
    cdef int _sort_names(self, Py_ssize_t moved, Py_ssize_t members) except -1
    cdef int _head(self) except -1
    cdef void _ring_id(self, long long number) noexcept
    cdef Py_ssize_t _list(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t most_bytes) except -1


cdef int _by_text(const void* a, const void* b) noexcept nogil
