cimport cython

from consumer.records._event_writer cimport Span
from consumer.records._id_reader cimport IdReader
from consumer.records._syntax cimport Syntax
from consumer.records._text_writer cimport TextWriter


cdef enum:
    MOST_IDS = 1000          # in a list
    MOST_MOVED = 200_000     # bytes of those that joined or left, before the last
    RECORD_BYTES = 950_000   # so that a record fits Kafka's default limit
    BATCH_BYTES = 1 << 20

# The columns of RingChanges.table.
cdef enum:
    EVENT, RING, KIND, OTHER, SIZE, EDGES, JOINED, LEFT, MEMBERS

# The columns of RingChanges.link_table.
cdef enum:
    CHANGE, FIRST, SECOND, TIME, SOURCE, ORIGIN

cdef struct Name:
    Span text
    int place   # in its list, before that was sorted

cdef struct Link:
    int u, v
    const long long* row


@cython.final
cdef class RingWriter:
    cdef Syntax syntax
    cdef const long long[:, ::1] table, link_table
    cdef const long long[:] seqs, times
    cdef const long long* change
    cdef IdReader ids
    cdef bytes prefix
    cdef bint scoped, has_links
    cdef list events, citings
    cdef Py_ssize_t row, first_id, first_link, count, max_listed, link_count, link_bytes
    cdef bytearray _names, _links, _spans
    cdef Name* names
    cdef Link* links
    cdef TextWriter out, digits, scratch

    cdef int _change(self) except -1
    cdef int _sort_names(self) except -1
    cdef int _sort_links(self) except -1
    cdef Py_ssize_t _last_to_fit(self, Py_ssize_t start, Py_ssize_t room) noexcept
    cdef int _record(self, Py_ssize_t start, Py_ssize_t stop) except -1
    cdef int _head(self) except -1
    cdef int _list(self, Py_ssize_t start, Py_ssize_t stop) except -1
    cdef int _write_links(self) except -1
    cdef int _other_ring(self, Span name, bint applies) except -1
    cdef Span _ring_id(self, long long number) noexcept
    cdef Span _source(self, const long long* link) except *


cdef Py_ssize_t _written_size(Span text) noexcept
cdef int _by_text(const void* a, const void* b) noexcept nogil
cdef int _by_ends(const void* a, const void* b) noexcept nogil
