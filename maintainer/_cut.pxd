cimport cython

from maintainer._graph cimport Graph
from maintainer._undo cimport Undo


@cython.final
cdef class Cut:
    cdef Graph graph
    cdef Undo undo
    cdef int next_vertex, next_row
    cdef Py_ssize_t next_part, next_entry
    cdef readonly object header, rings

    cdef Py_ssize_t _unchanged_edges(self, int v, int* ends) noexcept nogil
