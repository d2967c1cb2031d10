cimport cython

from consumer.formats._tape cimport Tape
from consumer.mapping._field cimport Field
from consumer.records._event_writer cimport Span


cdef enum:
    BELOW = 1, EQUAL = 2, ABOVE = 4


@cython.final
cdef class Filter:
    cdef readonly object test
    cdef readonly Field field, other
    cdef readonly long long passed, failed
    cdef object comparison
    cdef list texts, numbers
    cdef int accepted, truth
    cdef bint negated, all_texts, all_numbers, is_of_null, met_a_list

    cdef bint passes(self, Tape tape, int row) except -1
    cdef bint count(self, bint passes) noexcept
    cdef bint _by_items(self, Tape tape, int row, int items) except -1
    cdef bint _holds(self, Tape tape, int node) except -1
    cdef int _orders(self, Tape tape, int node) except -1


cdef int _with_fallback(Tape tape, int node) except -2
cdef bint short_number(Span text, double* number) noexcept
