cimport cython

from consumer.values._event_writer cimport Span
from consumer.output._id_reader cimport IdReader
from consumer.output._moved_links cimport SortedLinks
from consumer.output._names cimport Names
from consumer.output._syntax cimport Syntax
from consumer.output._text_writer cimport TextWriter


cdef enum:
    MAX_MOVED_IDS = 1000        # in one record's `joined`, `left`, `linked` and `unlinked`
    MAX_MOVED_BYTES = 200_000   # of those ids; the last of them may go over
    RECORD_BYTES = 950_000      # so that a record fits Kafka's default limit
    BATCH_BYTES = 1 << 20       # a batch takes no more changes once it is this large

# The columns of RingChanges.table.
cdef enum:
    EVENT, RING, KIND, OTHER, SIZE, EDGES, JOINED, LEFT, MEMBERS

# The columns of RingChanges.link_table.
cdef enum:
    CHANGE, FIRST, SECOND, CITED

# Its columns from CITED on, which describe the record behind an edge.
cdef enum:
    TIME, SOURCE, ORIGIN, EARLIER

cdef enum:
    SCHEMA_VERSION = 2   # the last field of ring-links.avsc

# A vertex in one of a change's lists.
cdef struct Name:
    Span text
    int place   # its index in that list, before the list was sorted

# An edge between two members.
cdef struct Link:
    int u, v   # indexes into the sorted members, the lower first
    const long long* row   # its row of `link_table`


@cython.final
cdef class RingWriter:
    cdef Syntax syntax
    cdef const long long[:, ::1] table
    cdef const long long[:, :] link_table
    cdef SortedLinks moved   # None unless the changes have MovedLinks
    cdef const long long[:] seqs, times   # one of each for each change
    cdef const long long* change   # the row of `table` that is being written
    cdef IdReader ids
    cdef Names spelled
    # `has_links` is for evidence, and `lists_links` for --ring-links. `is_extended` is for Avro.
    cdef bint scoped, has_links, lists_links, is_afresh, is_extended
    cdef bint has_meetings   # whether the links have the column EARLIER
    cdef list events    # the name of each kind of change
    cdef Py_ssize_t row, first_id, first_link   # this change's start in table, ids and link_table
    cdef Py_ssize_t items        # in the four lists of this change together
    cdef Py_ssize_t count        # the records in this batch so far
    cdef Py_ssize_t max_listed   # the size of the largest ring whose members are listed
    cdef Py_ssize_t link_count   # the links of this change
    cdef Py_ssize_t link_bytes   # the most that one link takes when written
    cdef bytearray _names, _links, _spans   # the memory of `names`, `links` and the batch's spans
    cdef Name* names   # this change's joined, left and members, each list sorted
    cdef Link* links   # this change's links, sorted
    cdef TextWriter out
    cdef TextWriter digits    # the text of the integer ids in `names`

    cdef int _change(self) except -1
    cdef int _sort_names(self) except -1
    cdef int _sort_links(self) except -1
    cdef Py_ssize_t _last_to_fit(self, Py_ssize_t start, Py_ssize_t room) noexcept
    cdef int _record(self, Py_ssize_t start, Py_ssize_t stop) except -1
    cdef int _head(self) except -1
    cdef int _list(self, Py_ssize_t start, Py_ssize_t stop) except -1
    cdef int _write_links(self) except -1
    cdef int _write_moved(self, Py_ssize_t start, Py_ssize_t stop) except -1
    cdef int _cite(self, const long long* cited) except -1
    cdef int _other_ring(self, Span name, bint applies) except -1


cdef int _by_text(const void* a, const void* b) noexcept nogil
cdef int _by_ends(const void* a, const void* b) noexcept nogil
