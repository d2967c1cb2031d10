# The numbers of columns.Op, for the events that a batch can hold, and of columns.Outcome.
cdef enum:
    INSERT, REMOVE, REMOVE_VERTEX, EXPIRE, TICK, ROW, ROW_EDGE, TRUNCATE, NEW_ROW, EDGE_ROW
cdef enum:
    ACT = 11
cdef enum:
    APPLIED, UNCHANGED, LATE

cdef enum:
    NO_ORIGIN = -1   # as in columns.py

cdef extern from "limits.h":
    const long long NEVER "LLONG_MAX"   # later than any time

# The record that gave an edge.
cdef struct Citation:
    long long time
    long long origin
    long long earlier   # for a meeting, the origin of its other record; otherwise NO_ORIGIN
    int source


cdef class BaseSource:
    cdef readonly int number   # its index in `Rules.sources`
    cdef readonly bint timed, has_rows, has_actions

    cdef int insert(self, int u, int v, long long time, long long origin) except -1 nogil
    cdef int remove(self, int u, int v, bint force) except -1 nogil
    cdef void fetch(self, int u, int v) noexcept nogil
    cdef int reserve_vertices(self) except -1 nogil
    cdef int reshape(self, bint is_alone, bint evidence) except -1
    cdef long long oldest(self, long long cutoff) noexcept nogil
    cdef int expire(self, long long seen) except -1 nogil
    cdef int withdraw(self, long long time) except -1 nogil
    cdef int forget_edges(self, int vertex, int* neighbours, Py_ssize_t count) except -1 nogil
    cdef bint cite(self, int u, int v, Citation* found) noexcept nogil
    cdef int begin_copy(self) except -1
    cdef void end_copy(self) noexcept


cdef inline bint is_later(Citation one, Citation other) noexcept nogil:
    """Return whether `one` is the record to cite, of two that give the same edge.

    A record with an origin beats one without. Then the later time wins, and then the higher origin.
    """
    if (one.origin == NO_ORIGIN) != (other.origin == NO_ORIGIN):
        return other.origin == NO_ORIGIN
    if one.time != other.time:
        return one.time > other.time
    return one.origin > other.origin
