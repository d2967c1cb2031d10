cimport cython

from maintainer.edges._edges cimport Edges
from maintainer.edges._live cimport LiveEdges
from maintainer.graph._graph cimport Graph
from maintainer.ids._id_columns cimport IdWriter
from maintainer.support._buffer cimport Buffer


@cython.final
cdef class Results:
    cdef Graph graph
    cdef Edges edges
    cdef LiveEdges live
    cdef Py_ssize_t expected, ring_record_count, link_count, moved_count
    cdef IdWriter changed, ring_ids   # these become `Changes.ids` and `RingChanges.ids`
    cdef IdWriter moved_ends
    cdef bint links_are_afresh
    cdef Buffer change_events, olds, news, ring_records, links, moved_links

    cdef Py_ssize_t size(self) noexcept nogil
    cdef int collect(self) except -1 nogil
    cdef int collect_rings(self) except -1 nogil
    cdef int _collect_links(self) except -1 nogil
    cdef int _collect_moved_links(self) except -1 nogil
    cdef object _moved_links(self)
    cdef object changes(self)
    cdef object ring_changes(self)
