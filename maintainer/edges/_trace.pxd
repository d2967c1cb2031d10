cimport cython

from maintainer.ids._id_columns cimport Id, IdWriter
from maintainer.support._buffer cimport Buffer


@cython.final
cdef class Trace:
    cdef Py_ssize_t count, expected
    cdef IdWriter ends
    cdef Buffer ops, outcomes, sources, times

    cdef int add(self, int source, int op, Id u, Id v, long long time, int outcome) except -1 nogil
    cdef tuple finish(self, bint with_sources)
