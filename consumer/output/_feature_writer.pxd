cimport cython

from consumer.output._id_reader cimport IdReader
from consumer.output._names cimport Names
from consumer.output._syntax cimport Syntax
from consumer.output._text_writer cimport TextWriter
from consumer.values._event_writer cimport Span


cdef enum:
    VERTEX_BYTES = 160          # the most that a vertex takes, apart from its id
    VERTICES_BYTES = 800_000    # for one record's vertices, so that it fits Kafka's default limit
    BATCH_BYTES = 1 << 20       # a batch takes no more records once it is this large


@cython.final
cdef class FeatureWriter:
    cdef Syntax syntax
    cdef Names spelled
    cdef IdReader ids
    cdef bint scoped
    cdef bytes has_ids   # for each source, 1 if it has a --feature-id
    # For each input record: where it came from, and its tags, which lie in `tag_text`.
    cdef const long long[:, :] origins, tags
    cdef const unsigned char* tag_text
    cdef object _tag_text
    # For each feature record. `rows` has its index among the input records.
    cdef const long long[:] rows, seqs, times, vertex_counts
    cdef const unsigned char[:] late
    # For each vertex.
    cdef const long long[:] cores, degrees, rings, ring_sizes
    cdef const unsigned char[:] hubs
    cdef Py_ssize_t record, first_vertex   # the next to write
    cdef TextWriter out, digits

    cdef int _value(self, Py_ssize_t row) except -1
    cdef Py_ssize_t _vertices_to_fit(self) except -1
    cdef int _vertex(self, Py_ssize_t at) except -1
