cimport cython

from maintainer._buffer cimport Buffer
from maintainer._graph cimport Graph


@cython.final
cdef class Loader:
    cdef Graph graph
    cdef readonly object header
    cdef object rings
    cdef list row_edges
    cdef Buffer degrees
    cdef bint laid_out
    cdef Py_ssize_t edge_count

    cdef int _lay_out(self) except -1
    cdef object _numbered(self, object ends)
