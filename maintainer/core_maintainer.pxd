cimport cython

from maintainer._graph cimport Graph


cdef class CoreMaintainer:
    cdef Graph graph
    cdef cython.pymutex lock
    cdef object __weakref__

    cdef list _apply_one(self, int op, object u, object v)
    cdef int _find(self, object vertex) except -1


cdef object _core_change(object vertex, int old, int new)
