cimport cython

from maintainer.edges._edges cimport Edges
from maintainer.graph._graph cimport Graph
from maintainer.support._lock cimport Lock


@cython.final
cdef class Engine:
    cdef readonly Edges edges
    cdef readonly Graph graph              # the same object as `edges.graph`
    cdef public object last_ring_changes   # the RingChanges of the latest update
    cdef Lock lock

    cpdef int find(self, object vertex) except -1
    cdef list _take_changes(self)


cdef object _core_change(object vertex, int old, int new)
