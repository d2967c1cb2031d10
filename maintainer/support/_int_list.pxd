cimport cython

from maintainer.support._buffer cimport Buffer


@cython.final
cdef class IntList:
    cdef Buffer _items
    cdef int* items
    cdef Py_ssize_t size

    cdef int append(self, int item) except -1 nogil
