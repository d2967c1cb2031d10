cimport cython

from maintainer.edges._edges cimport Edges
from maintainer.graph._graph cimport Graph
from maintainer.support._buffer cimport Buffer


@cython.final
cdef class Loader:
    cdef Edges edges
    cdef Graph graph
    cdef readonly object header
    cdef object rings
    cdef list holds
    cdef Buffer degrees
    cdef bint laid_out, has_one_holder
    cdef Py_ssize_t counting

    cdef int _lay_out(self) except -1
    cdef object _numbered(self, object ends)
    cdef object _source(self, object piece, bint rows)
    cdef int _make_live(self, object pairs) except -1
