"""One --where. Plain text and short numbers are compared here, and all else in odd_values.py."""

from typing import Any

import cython
from cython.cimports.consumer.formats._tape import (
    CELL,
    FLOAT,
    INTEGER,
    NOTHING,
    NUMERAL,
    STRING,
    Tape,
    kind_of,
    memcmp,
    span_of,
)
from cython.cimports.consumer.mapping._field import Field
from cython.cimports.consumer.mapping._filter import ABOVE, BELOW, EQUAL
from cython.cimports.consumer.records._event_writer import Span

from consumer.mapping import odd_values


class Filter:
    def __init__(self, test: Any, field: Field, ts_unit: Any) -> None:
        self.test, self.field, self.ts_unit = test, field, ts_unit
        self.passed = self.failed = 0
        self.negated = test.negated
        self.accepted = BELOW * ("<" in test.operator) + ABOVE * (">" in test.operator)
        self.accepted += EQUAL * ("=" in test.operator)
        self.texts = [value.text.encode(errors="replace") for value in test.values]
        self.numbers: list[float] = []
        number: cython.double = 0
        for value, text in zip(test.values, self.texts, strict=True):
            if value.number is not None and short_number(span_of(text), cython.address(number)):
                self.numbers.append(number)
        self.all_numbers = len(self.numbers) == len(self.texts)
        self.all_texts = all([value.number is None for value in test.values])  # noqa: C419

    def passes(self, tape: Tape, row: cython.int) -> cython.bint:
        node = self.field.find(tape, row)
        if kind_of(tape, node) != NOTHING and self._holds(tape, node):
            self.passed += 1
            return True
        self.failed += 1
        return False

    def _holds(self, tape: Tape, node: cython.int) -> cython.bint:
        kind = tape.nodes[node].kind
        number: cython.double = tape.nodes[node].real if kind == FLOAT else 0
        orders: cython.int = 0
        if self.all_texts and kind in (STRING, CELL):
            text: Span = tape.nodes[node].text
            for i in range(len(self.texts)):
                other = span_of(cython.cast(bytes, self.texts[i]))
                order = (
                    memcmp(text.start, other.start, min(text.size, other.size))
                    or text.size - other.size
                )
                orders |= BELOW if order < 0 else ABOVE if order > 0 else EQUAL
        elif self.all_numbers and (
            (kind == FLOAT and number == number)
            or (
                kind in (INTEGER, NUMERAL, STRING, CELL)
                and short_number(tape.text_of(node), cython.address(number))
            )
        ):
            for i in range(len(self.numbers)):
                bound: cython.double = self.numbers[i]
                orders |= BELOW if number < bound else ABOVE if number > bound else EQUAL
        else:
            return odd_values.passes(tape.value(node), self.test, self.ts_unit)
        return (orders & self.accepted != 0) != self.negated


def short_number(text: Span, number: cython.p_double) -> cython.bint:
    """True for a plain decimal of up to 15 digits. Doubles compare those exactly."""
    negative: cython.bint = text.size > 0 and text.start[0] == ord("-")
    digits: cython.longlong = 0
    count: cython.int = 0
    scale: cython.double = 0
    i: cython.Py_ssize_t
    for i in range(negative, text.size):
        if text.start[i] == ord(".") and count and not scale:
            scale = 1
        elif ord("0") <= text.start[i] <= ord("9") and count < 15:
            digits, count, scale = 10 * digits + text.start[i] - ord("0"), count + 1, scale * 10
        else:
            return False
    number[0] = (-digits if negative else digits) / (scale if scale else 1.0)
    return count > 0
