cimport cython

from maintainer._age_queue cimport AgeQueue
from maintainer._buffer cimport Buffer
from maintainer._id_columns cimport IdWriter
from maintainer._ledger cimport Ledger
from maintainer._sorting cimport Lineup
from maintainer._vertex_ids cimport VertexIds


# One of a row's edges. The first lies in the row's own slot, and the others in a pool.
cdef struct Link:
    int u      # 0 for none
    int v
    int next


@cython.final
cdef class RowCopy:
    cdef IdWriter keys
    cdef Buffer sizes, ends, seen
    cdef Py_ssize_t edge_count

    cdef int add(self, Rows rows, int row) except -1 nogil
    cdef object finish(self, bint timed)


@cython.final
cdef class Rows:
    cdef VertexIds keys
    cdef Ledger shared
    cdef AgeQueue ages
    cdef bint timed
    cdef Buffer _firsts, _pool, _seen, _copied, _discarded
    cdef Py_ssize_t discarded_count
    cdef Link* firsts
    cdef Link* pool
    cdef long long* seen
    cdef int capacity, pool_end, first_free
    cdef RowCopy before
    cdef unsigned char* copied
    cdef int copy_end

    cdef int reserve(self, Py_ssize_t rows, Py_ssize_t edges) except -1 nogil
    cdef int preserve(self, int row) except -1 nogil
    cdef void fill(self, int row, int* ends, Py_ssize_t count) noexcept nogil
    cdef int discard(self, int row) except -1 nogil
    cdef void forget_discarded(self) noexcept nogil
    cdef Link* following(self, Link* link) noexcept nogil
    cdef bint holds(self, int row, int* ends, Py_ssize_t count) noexcept nogil
    cdef void stamp(self, int row, long long time, bint is_new) noexcept nogil
    cdef int share(self, int u, int v) except -1 nogil
    cdef bint unshare(self, int u, int v) noexcept nogil
    cdef int line_up(self, Lineup lineup, int row) except -1 nogil
    cdef int line_up_oldest(self, Lineup lineup, long long cutoff) except -1 nogil
    cdef int drop_vertex(self, int vertex) except -1 nogil
    cdef int begin_copy(self) except -1
    cdef void end_copy(self) noexcept
