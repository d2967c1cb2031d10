cimport cython

from maintainer.support._buffer cimport Buffer


# The places of ring_changes.RING_EVENTS.
cdef enum:
    FORMED, CHANGED, MERGED, DISSOLVED

cdef enum:
    MAX_LISTED = 100   # a change to a larger ring does not list its members

# A row of RingChanges.table. Its vertices are logged in the order of the last three fields.
cdef struct Record:
    long long event
    long long ring
    long long kind
    long long other   # the ring that it split from or merged into, or 0
    long long size
    long long edges
    long long joined
    long long left
    long long members


@cython.final
cdef class RingLog:
    cdef Buffer _records, _vertices
    cdef Record* records
    cdef int* vertices
    cdef Py_ssize_t record_count, vertex_count

    cdef int reserve(self, Py_ssize_t vertex_end) except -1 nogil
    cdef void clear(self) noexcept nogil


cdef inline void log_vertex(RingLog log, int vertex) noexcept nogil:
    log.vertices[log.vertex_count] = vertex
    log.vertex_count += 1
