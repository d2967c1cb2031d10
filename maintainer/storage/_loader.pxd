cimport cython

from maintainer.edges._edges cimport Edges
from maintainer.graph._graph cimport Graph
from maintainer.support._buffer cimport Buffer


@cython.final
cdef class Loader:
    cdef Edges edges
    cdef Graph graph
    cdef readonly object header
    cdef object rings          # the RingsPiece, once it has come
    cdef list holds            # arrays of edge keys, with one key for each hold
    cdef Buffer degrees        # each vertex's declared degree, until the lists are laid out
    # `has_one_holder` says that there is one source and no rows, so each edge comes only once.
    cdef bint laid_out, has_one_holder
    cdef Py_ssize_t counting   # the edges so far that count

    cdef int _lay_out(self) except -1
    cdef object _numbered(self, object ends)
    cdef object _source(self, object piece, bint rows)
    cdef int _make_live(self, object pairs) except -1
