cimport cython

from maintainer.edges._live cimport LiveEdges
from maintainer.edges._source cimport BaseSource, Citation
from maintainer.ids._sorting cimport Sorter
from maintainer.support._age_queue cimport AgeQueue
from maintainer.support._edge_table cimport EdgeTable
from maintainer.support._packed_table cimport PackedTable


cdef struct Note:
    long long seen
    long long count   # 0 for an edge that is not given
    long long origin

# Which word of a table's entry holds each part of a Note; 0 for one that is not kept.
cdef struct Layout:
    int seen
    int count
    int origin


cdef class EdgeSource(BaseSource):
    cdef LiveEdges live
    cdef readonly bint counted
    cdef bint has_table, has_citations, is_copying
    cdef Layout layout
    cdef EdgeTable table, old_notes
    cdef PackedTable citations
    cdef int copy_cursor
    cdef AgeQueue ages
    cdef Sorter due

    @cython.final
    cdef int insert(self, int u, int v, long long time, long long origin) except -1 nogil
    @cython.final
    cdef int remove(self, int u, int v, bint whatever_count) except -1 nogil
    @cython.final
    cdef int load(self, int u, int v, Note note) except -1 nogil
    @cython.final
    cdef bint has_notes(self) noexcept nogil
    @cython.final
    cdef Note note_of(self, int u, int v) noexcept nogil
    @cython.final
    cdef void fetch(self, int u, int v) noexcept nogil

    cdef int reshape(self, bint is_alone, bint evidence) except -1
    cdef long long oldest(self, long long cutoff) noexcept nogil
    cdef int expire(self, long long seen) except -1 nogil
    cdef int withdraw(self, long long time) except -1 nogil
    cdef int forget_edges(self, int vertex, int* neighbours, Py_ssize_t count) except -1 nogil
    cdef bint cite(self, int u, int v, Citation* found) noexcept nogil
    cdef int begin_copy(self) except -1
    cdef void end_copy(self) noexcept

    @cython.final
    cdef inline int _keep_citation(self, long long edge, Note note) except -1 nogil
    @cython.final
    cdef inline void _drop_citation(self, long long edge) noexcept nogil
    @cython.final
    cdef inline long long* _find_with_room(self, long long edge) except NULL nogil
    @cython.final
    cdef inline void _enter(self, long long* entry, long long edge, Note note) noexcept nogil
    @cython.final
    cdef inline void _repeat(self, long long* entry, Note note) noexcept nogil
    @cython.final
    cdef inline int _line_up(self, long long edge) except -1 nogil
    @cython.final
    cdef int _remove_due(self, int op, long long time) except -1 nogil
    @cython.final
    cdef void _prefetch_expiries(self) noexcept nogil
    @cython.final
    cdef void _requeue(self) noexcept nogil
    @cython.final
    cdef int _remember(self, int u, int v) except -1 nogil


cdef Note _read(long long* entry, Layout layout) noexcept nogil
cdef void _write(long long* entry, Layout layout, Note note) noexcept nogil
