cimport cython

from maintainer.edges._edge_source cimport EdgeSource
from maintainer.edges._edges cimport Edges
from maintainer.edges._live cimport LiveEdges
from maintainer.support._int_list cimport IntList


@cython.final
cdef class Copier:
    cdef Edges edges
    cdef LiveEdges live
    cdef IntList neighbours                    # scratch space
    cdef int next_vertex, next_row             # where `vertices`, and `rows` or `sightings`, go on
    cdef Py_ssize_t next_segment, next_entry   # where `changed_edges` goes on, in `old_notes`
    cdef readonly object header, hubs, rings
    cdef object is_pinned                      # for each vertex, or None if there are no pins
    cdef dict pools                            # by source: each copied pool, with its clock or None

    cdef object _list_rings(self)
    cdef Py_ssize_t _unchanged_edges(self, EdgeSource source, int v, int* ends) except -1 nogil
    cdef object _with_notes(self, EdgeSource source, object pairs)
    cdef object _piece(self, EdgeSource source, object ends, object notes)
