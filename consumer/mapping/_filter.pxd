cimport cython

from consumer.formats._tape cimport Tape
from consumer.mapping._field cimport Field
from consumer.records._event_writer cimport Span


cdef enum:
    BELOW = 1, EQUAL = 2, ABOVE = 4


@cython.final
cdef class Filter:
    cdef readonly object test
    cdef readonly Field field
    cdef readonly long long passed, failed
    cdef object ts_unit
    cdef list texts, numbers
    cdef int accepted
    cdef bint negated, all_texts, all_numbers

    cdef bint passes(self, Tape tape, int row) except -1
    cdef bint _holds(self, Tape tape, int node) except -1


cdef bint short_number(Span text, double* number) noexcept
