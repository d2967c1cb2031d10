cimport cython

from maintainer.batches._features cimport FeatureLog
from maintainer.batches._results cimport Results
from maintainer.edges._edges cimport Edges
from maintainer.graph._graph cimport Graph
from maintainer.ids._id_columns cimport IdColumn
from maintainer.support._buffer cimport Buffer
from maintainer.support._int_list cimport IntList


cdef enum:
    BLOCK = 512     # events whose ids are looked up together


@cython.final
cdef class Batch:
    cdef Edges edges
    cdef Graph graph
    cdef Results results
    cdef object events, ignored   # `ignored` has the indices of the events made self-loops
    cdef object given_ends        # the ids before any event was made a self-loop
    cdef IdColumn ends, given     # views of the events' ids, and of `given_ends`
    cdef FeatureLog features      # None unless `has_features`
    cdef bint has_features
    cdef Py_ssize_t size, max_changes, start   # `start` is the first event of the current block
    cdef Py_ssize_t meetings   # so far; each counts towards `max_changes`
    # Whether any event may add a vertex, and whether the batch needs a `Trace`.
    cdef bint inserts, is_traced
    # The caller's columns. An optional one that was not given is NULL.
    cdef const unsigned char* ops
    cdef const unsigned char* sources
    cdef const long long* times
    cdef const long long* origins
    cdef const long long* cutoffs
    cdef const long long* event_times
    cdef const long long* groups
    # The columns of `Applied.outcome`, without a trace, and of `Applied.reached`, with one.
    cdef unsigned char* outcomes
    cdef long long* reached
    cdef Buffer _vertices
    cdef int* vertices    # two numbers for each event of the block
    cdef IntList chosen   # scratch space: the places in `vertices` to look up in one table

    cdef int _run_block(self) except -1 nogil
    cdef int _look_up(self, int count) except -1 nogil
    cdef int _look_up_keys(self, int source, int count) except -1 nogil
    cdef int _forget_unused(self, int count) except -1 nogil
    cdef inline bint _must_stop(self, Py_ssize_t at) except -1 nogil
    cdef inline void _look_ahead(self, int i, int count) noexcept nogil
    cdef inline void _fetch_columns(self, Py_ssize_t at) noexcept nogil
    cdef inline bint _continues_record(self, Py_ssize_t at) noexcept nogil
    cdef int _note_ends(self, int i, int count) except -1 nogil
    cdef int _note_edge(self, int i) except -1 nogil
    cdef int _run_traced(self, int i, int count) except -1 nogil
    cdef int _run_action(self, int i) except -1 nogil
    cdef int _run_on_rows(self, int i, int edge_count) except -1 nogil
    cdef inline int _source_of(self, Py_ssize_t at) noexcept nogil


cdef bint _has_key(int op) noexcept nogil
cdef bint _is_about_rows(int op) noexcept nogil
