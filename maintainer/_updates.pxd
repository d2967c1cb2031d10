cimport cython

from maintainer._graph cimport Graph


cdef class Updates:
    cdef Graph graph
    cdef cython.pymutex lock
    cdef object last_ring_changes

    cdef list _apply_one(self, int op, object u, object v)


cdef object _core_change(object vertex, int old, int new)
