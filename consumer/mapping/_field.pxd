cimport cython

from consumer.formats._tape cimport Tape
from consumer.records._event_writer cimport Span


cdef enum:
    MAX_NAMES = 4


@cython.final
cdef class Field:
    cdef readonly object path
    cdef readonly bint was_found
    cdef list encoded, steps
    cdef Span names[MAX_NAMES]
    cdef int name_count
    cdef bint exact

    cdef int find(self, Tape tape, int row) noexcept
    cdef int gather(self, Tape tape, int row, Nodes found) except -1
    cdef int _descend(self, Tape tape, int node, Py_ssize_t step, Nodes found) except -1


@cython.final
cdef class Nodes:
    cdef bytearray _items
    cdef int* items
    cdef Py_ssize_t count

    cdef int append(self, int node) except -1


cdef bint same_letters(Span text, Span lower) noexcept
