cimport cython

from maintainer.edges._ignore cimport Matcher
from maintainer.edges._live cimport LiveEdges
from maintainer.graph._graph cimport Graph
from maintainer.ids._id_columns cimport Id
from maintainer.support._int_list cimport IntList


@cython.final
cdef class Edges:
    cdef Graph graph
    cdef LiveEdges live
    cdef readonly object rules, ignored   # the Rules and the IgnoreList in force
    cdef Matcher matcher                  # that of `ignored`, or None if the list is empty
    cdef list sources                     # a BaseSource for each of `rules.sources`, or None
    # These two have room for MAX_SOURCES. `source_at` points to the `sources`, for code that holds
    # no GIL, and has NULL for a dropped one. A source's edges outlive a cutoff by its extra window,
    # which lets sources have windows of different lengths.
    cdef void* source_at[64]
    cdef long long extra_windows[64]
    cdef long long first_due[64]   # no edge of a source falls due before this; see `expire`
    cdef int source_count
    # The first four say what any of the sources has. `is_plain` says that there are no rows, notes,
    # hubs or copy, so that an event can go straight to the graph.
    cdef bint has_rows, has_times, has_actions, has_earned_edges, is_plain
    cdef IntList neighbours               # scratch space for `remove_vertex`

    cdef int reserve(self, Py_ssize_t vertices) except -1 nogil
    cdef int apply(self, int source, int op, int u, int v, long long time,
                   long long origin) except -1 nogil
    cdef int expire(self, long long cutoff) except -1 nogil
    cdef void expect_time(self, int source, long long time) noexcept nogil
    cdef long long cutoff_of(self, int source, long long cutoff) noexcept nogil
    cdef bint is_late(self, int source, long long time, long long cutoff) noexcept nogil
    cdef int remove_vertex(self, int vertex) except -1 nogil
    cdef void fetch(self, int source, int u, int v) noexcept nogil
    cdef void tidy(self) noexcept nogil

    cdef int is_ignored(self, Id u, Id v) except -1
    cdef int set_extra_windows(self, object extra_windows) except -1
    cdef int adopt_rules(self, object rules, long long time) except -1
    cdef int choose_hubs(self) except -1
    cdef int begin_copy(self) except -1
    cdef int end_copy(self) except -1
    cdef int _adopt_sources(self, object rules, long long time) except -1
    cdef int _update_flags(self) except -1


cdef long long _later_by(long long time, long long length) noexcept nogil
