cimport cython

from maintainer.support._buffer cimport Buffer


# The kinds of change, in the same order as ring_changes.RING_EVENTS.
cdef enum:
    FORMED, CHANGED, MERGED, DISSOLVED

cdef enum:
    MAX_LISTED = 100   # a change to a larger ring does not list its members

# One change to one ring, which becomes a row of RingChanges.table. The last three fields count the
# vertices that it adds to the log's `vertices`, in that order.
cdef struct Record:
    long long event     # the number of the event that caused it
    long long ring      # the ring's id
    long long kind      # FORMED, CHANGED, MERGED or DISSOLVED
    long long other     # the ring that it split from or merged into, or 0
    long long size      # its members after the event
    long long edges     # and the edges between them
    long long joined
    long long left
    long long members   # 0 for a ring of more than MAX_LISTED


@cython.final
cdef class RingLog:
    cdef Buffer _records, _vertices
    cdef Record* records
    cdef int* vertices
    cdef Py_ssize_t record_count, vertex_count

    cdef int reserve(self, Py_ssize_t vertex_end) except -1 nogil
    cdef void clear(self) noexcept nogil


cdef inline void log_vertex(RingLog log, int vertex) noexcept nogil:
    """Append a vertex to the log, which must have room for it."""
    log.vertices[log.vertex_count] = vertex
    log.vertex_count += 1
