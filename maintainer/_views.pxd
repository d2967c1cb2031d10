from maintainer._updates cimport Updates


cdef class Views(Updates):
    cdef int _find(self, object vertex) except -1
