from maintainer.edges._edges cimport Edges
from maintainer.edges._ignore cimport Matcher
from maintainer.graph._graph cimport Graph
from maintainer.support._lock cimport Lock


cdef class Updates:
    cdef Edges _edges
    cdef Graph graph
    cdef Lock lock
    cdef object ignored, last_ring_changes
    cdef Matcher matcher

    cdef list _apply_one(self, int op, object u, object v)
    cdef list _take_changes(self)


cdef object _core_change(object vertex, int old, int new)
