cimport cython

from consumer.input.formats._tape cimport Tape
from consumer.input.mapping._field cimport Field
from consumer.values._event_writer cimport Span


# How a value compares with a literal. These are bits, so an int can hold a set of them.
cdef enum:
    BELOW = 1, EQUAL = 2, ABOVE = 4


@cython.final
cdef class Filter:
    cdef readonly object test
    cdef readonly Field field, other   # `other` is the second field of a `same as`, or None
    cdef readonly long long passed, failed
    cdef object comparison             # the slower Comparison, which takes any value
    cdef list texts, numbers           # the literals as bytes; and the short numbers among them
    # `accepted` is the set of orders that pass, or 0 for an operator such as `like`. `truth` is
    # the test's only literal if that is true or false, and otherwise NO_TRUTH.
    cdef int accepted, truth
    # `all_texts`: no literal is a number or a boolean. `all_numbers`: each is a short number.
    # `is_of_null`: the test is `is [not] null`. `met_a_list`: it has gone through a list's items.
    cdef bint negated, all_texts, all_numbers, is_of_null, met_a_list

    cdef bint passes(self, Tape tape, int row) except -1
    cdef bint record_result(self, bint passes) noexcept
    cdef bint _by_items(self, Tape tape, int row, int items) except -1
    cdef bint _holds(self, Tape tape, int node) except -1
    cdef int _orders(self, Tape tape, int node) except -1


cdef int _with_fallback(Tape tape, int node) except -2
cdef bint short_number(Span text, double* number) noexcept
