"""The compiled test of a row against one --where.

Plain text, booleans and short numbers are compared here. All else goes to a `Comparison`.
"""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    ARRAY,
    BOOLEAN,
    CELL,
    FLOAT,
    INTEGER,
    NOTHING,
    NUMERAL,
    SINGLE,
    STRING,
    Tape,
    add,
    kind_of,
    memcmp,
    span_of,
)
from cython.cimports.consumer.input.mapping._field import choose_next
from cython.cimports.consumer.input.mapping._filter import ABOVE, BELOW, EQUAL
from cython.cimports.consumer.values._event_writer import Span

from consumer.input.mapping.comparisons import Comparison

_ACCEPTED = {"=": EQUAL, "<": BELOW, "<=": BELOW | EQUAL, ">": ABOVE, ">=": ABOVE | EQUAL}
NO_TRUTH = cython.declare(cython.int, -1)


class Filter:
    """One test, made ready to test rows, with counts of how often it has passed and failed."""

    def __init__(self, test: Any, field_of: Any, times: Any) -> None:
        self.test, self.comparison = test, Comparison(test, times)
        self.field = field_of(test.path)
        self.other = field_of(test.other) if test.other else None
        self.passed = self.failed = 0
        self.negated, self.is_of_null = test.negated, test.operator == "null"
        self.accepted = _ACCEPTED.get(test.operator, 0)
        self.texts = [value.text.rstrip(" ").encode(errors="replace") for value in test.values]
        self.numbers: list[float] = []
        number: cython.double = 0
        for value, text in zip(test.values, self.texts, strict=True):
            if value.number is not None and short_number(span_of(text), cython.address(number)):
                self.numbers.append(number)
        self.all_numbers = len(self.numbers) == len(self.texts)
        self.all_texts = {(value.number, value.truth) for value in test.values} == {(None, None)}
        self.truth = NO_TRUTH
        if len(test.values) == 1 and test.values[0].truth is not None:
            self.truth = test.values[0].truth

    def passes(self, tape: Tape, row: cython.int) -> cython.bint:
        """Return whether the row passes. A null or absent field fails every test but `is null`."""
        node = self.field.find(tape, row)
        if kind_of(tape, node) == ARRAY and (self.field.stopped_at_list or not self.is_of_null):
            return self._by_items(tape, row, node)
        if self.is_of_null:
            return (kind_of(tape, node) == NOTHING) != self.negated
        node = _with_fallback(tape, node)
        if kind_of(tape, node) == NOTHING:
            return False
        if self.other is None:
            return self._holds(tape, node)
        other = _with_fallback(tape, self.other.find(tape, row))
        if kind_of(tape, other) == ARRAY:
            return self._by_items(tape, row, other)
        if kind_of(tape, other) == NOTHING:
            return False
        return self.comparison.are_same(tape.value(node), tape.value(other)) != self.negated

    def record_result(self, passes: cython.bint) -> cython.bint:
        """Count a result as passed or failed, and return it."""
        if passes:
            self.passed += 1
        else:
            self.failed += 1
        return passes

    def _by_items(self, tape: Tape, row: cython.int, items: cython.int) -> cython.bint:
        """Return whether some item of a list passes; or, for a negated test, every item."""
        self.met_a_list = True
        some, every = False, True
        while choose_next(tape, items):
            if self.passes(tape, row):
                some = True
            else:
                every = False
        return every if self.negated else some

    def _holds(self, tape: Tape, node: cython.int) -> cython.bint:
        """Return whether a value that is neither null nor a list passes the test."""
        orders = self._orders(tape, node) if self.accepted else 0
        if not orders:
            return self.comparison.passes(tape.value(node))
        return (orders & self.accepted != 0) != self.negated

    def _orders(self, tape: Tape, node: cython.int) -> cython.int:
        """Compare a value with each literal, and return the set of BELOW, EQUAL and ABOVE found.

        Return 0 if it takes a `Comparison` to tell.
        """
        found = tape.nodes + node
        kind, text = found.kind, found.text
        orders: cython.int = 0
        while text.size and text.start[text.size - 1] == ord(" "):  # as SQL does for CHAR(n)
            text.size -= 1
        if self.all_texts and kind in (STRING, CELL):
            for i in range(len(self.texts)):
                other = span_of(cython.cast(bytes, self.texts[i]))
                shared = min(text.size, other.size)
                order = memcmp(text.start, other.start, shared) or text.size - other.size
                orders |= BELOW if order < 0 else ABOVE if order > 0 else EQUAL
            return orders
        if kind == BOOLEAN and self.truth != NO_TRUTH:
            is_true: cython.bint = text.start[0] == ord("t")
            return EQUAL if is_true == self.truth else ABOVE if is_true else BELOW
        if not self.all_numbers:
            return 0

        number: cython.double = 0
        if kind == FLOAT and found.real == found.real:  # it is not NaN
            number = found.real
        elif kind not in (INTEGER, NUMERAL, STRING, CELL) or not short_number(
            tape.text_of(node), cython.address(number)
        ):
            return 0
        for i in range(len(self.numbers)):
            bound: cython.double = self.numbers[i]
            # A 32-bit 0.7 is not the double 0.7, but must count as equal to it.
            if found.mark == SINGLE and bound != number == cython.cast(cython.float, bound):
                return 0
            orders |= BELOW if number < bound else ABOVE if number > bound else EQUAL
        return orders


def _with_fallback(tape: Tape, node: cython.int) -> cython.int:
    """Return the node that a test should read in place of this one.

    An unset proto2 field is null as a side, but zero in a test, so it gets a copy that holds the
    zero.
    """
    if node == ABSENT or tape.nodes[node].fallback == NOTHING:
        return node
    copy = add(tape, NOTHING, Span(cython.NULL, 0))
    tape.nodes[copy] = tape.nodes[node]
    tape.nodes[copy].kind = tape.nodes[node].fallback
    return copy


def short_number(text: Span, number: cython.p_double) -> cython.bint:
    """Parse a plain decimal of up to 15 digits into `number`, and return whether the text is one.

    Doubles compare such numbers exactly.
    """
    negative: cython.bint = text.size > 0 and text.start[0] == ord("-")
    digits: cython.longlong = 0
    count: cython.int = 0
    scale: cython.double = 0  # 0 until the point, and then 10 ** (the digits after it)
    i: cython.Py_ssize_t
    for i in range(1 if negative else 0, text.size):
        if text.start[i] == ord(".") and count and not scale:
            scale = 1
        elif ord("0") <= text.start[i] <= ord("9") and count < 15:
            digits, count, scale = 10 * digits + text.start[i] - ord("0"), count + 1, scale * 10
        else:
            return False
    number[0] = (-digits if negative else digits) / (scale if scale else 1.0)
    return count > 0
