cimport cython

from maintainer._buffer cimport Buffer
from maintainer._forest cimport Forest
from maintainer._id_columns cimport Id
from maintainer._sorting cimport Lineup
from maintainer._vertex_ids cimport VertexIds


# The numbers of ring_changes.RingEvent.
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
cdef class Rings:
    cdef Forest forest
    cdef VertexIds ids
    cdef Lineup lineup
    cdef Buffer _records, _vertices
    cdef Record* records
    cdef int* vertices
    cdef Py_ssize_t record_count, vertex_count, departed_from
    cdef int broken
    cdef long long next_number, event, time

    cdef int begin(self, long long event, long long time) except -1 nogil
    cdef int inserted(self, int first, int second, int* promoted, int count) except -1 nogil
    cdef void removed(self, int first, int second, int* demoted, int count) noexcept nogil
    cdef int settle(self) except -1 nogil
    cdef int form_all(self) except -1 nogil
    cdef int dissolve_all(self) except -1 nogil
    cdef int adopt(self, long long number, int member, long long time) except -1 nogil
    cdef void clear_log(self) noexcept nogil
    cdef int _touch(self, int member, int via) except -1 nogil
    cdef int _grow(self, int start, long long edges) except -1 nogil
    cdef int _name_parts(self, int ring) except -1 nogil
    cdef int _flood_new(self, int start) noexcept nogil
    cdef Id _least_id(self, int ring) noexcept nogil
    cdef Py_ssize_t _list(self, int ring) noexcept nogil
    cdef void _record(self, int ring, int kind, long long other, Py_ssize_t joined,
                      Py_ssize_t left) noexcept nogil


cdef Id _number(long long number) noexcept nogil
