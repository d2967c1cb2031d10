cimport cython

from maintainer.edges._edges cimport Edges
from maintainer.edges._row_source cimport RowSource
from maintainer.graph._graph cimport Graph
from maintainer.support._buffer cimport Buffer


@cython.final
cdef class Loader:
    cdef Edges edges
    cdef Graph graph
    cdef readonly object header
    cdef object rings          # the RingsPiece, once it has come
    cdef dict earning          # the pieces of each source that earns its edges
    cdef list holds            # arrays of edge keys, with one key for each hold
    cdef Buffer degrees        # each vertex's declared degree, until the lists are laid out
    # `edges_come_once` says that there is one source and no rows, so no edge is repeated.
    cdef bint laid_out, edges_come_once
    cdef Py_ssize_t graph_edges   # the edges so far that are not set aside for a hub

    cdef int _lay_out(self) except -1
    cdef object _numbered(self, object ends)
    cdef object _source(self, object piece, object kind)
    cdef int _make_live(self, object pairs) except -1


cdef int _count_row(RowSource source, int* ends, int count) except -1
