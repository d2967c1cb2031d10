cimport cython

from maintainer.edges._live cimport LiveEdges
from maintainer.support._edge_table cimport EdgeTable
from maintainer.support._packed_table cimport PackedTable


# What a source knows of one edge. It is passed by address, as a copy through the stack would wait
# for every earlier store.
cdef struct Note:
    long long seen    # the time of its latest record
    long long count   # its inserts less its removals, or 1 if not counted; 0 if it is not given
    long long origin  # the caller's number for its latest record, or NO_ORIGIN

# Which word of a table's entry holds each part of a Note; 0 for one that is not kept.
cdef struct Layout:
    int seen
    int count
    int origin


@cython.final
cdef class Notes:
    cdef LiveEdges live
    cdef bint has_table, has_citations, is_copying
    cdef Layout layout
    cdef EdgeTable table, old_notes   # an entry of `old_notes` has all three parts of a Note
    cdef PackedTable citations        # the time, and the origin plus one, of each untimed edge
    cdef int copy_cursor              # the first vertex whose edges the copy has yet to read

    cdef Note of(self, int u, int v) noexcept nogil
    cdef void fetch(self, int u, int v) noexcept nogil
    cdef long long* prepare_add(self, int u, int v, Note* note) except? NULL nogil
    cdef void add(self, long long* entry, long long edge, Note* note) noexcept nogil
    cdef int remove(self, int u, int v, bint force) except -1 nogil
    cdef int reshape(self, bint timed, bint counted, bint is_alone, bint evidence) except -1
    cdef void set_copying(self, bint is_copying)
    cdef inline long long* _entry_to_change(self, int u, int v) except? NULL nogil


cdef Note _read(long long* entry, Layout layout) noexcept nogil
cdef void _write(long long* entry, Layout layout, Note* note) noexcept nogil
