"""The test of a value of any type against one --where, compared as that type means."""

import fnmatch
import math
import re
from decimal import Decimal
from typing import Any

import numpy as np

from consumer.input.formats.values import Cell, Single
from consumer.input.mapping.odd_values import key_text, plain
from consumer.input.mapping.rules import TimeStyle
from consumer.input.mapping.where import Literal, Test
from consumer.values.fields import RecordError, is_number
from consumer.values.text import excerpt
from consumer.values.times import parse_time
from maintainer import IgnoreList

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")  # 1,200.5
_DECIMAL_COMMA = re.compile(r"[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+")  # 1.200,5
_ORDERS = {"=": (0,), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
_TRUTHS = {"true": True, "false": False, "1": True, "0": False}


class Comparison:
    """One --where, applied to Python values. A `Filter` uses it for all that it cannot compare."""

    def __init__(self, test: Test, times: TimeStyle) -> None:
        self._test, self._times = test, times
        texts = [value.text for value in test.values]
        self._networks = IgnoreList(texts if test.operator == "within" else ())
        self._globs = re.compile(
            "|".join(map(fnmatch.translate, texts)) if test.operator == "like" else ""
        )

    def passes(self, value: Any) -> bool:
        """Return whether the value passes the test. An object, a list or NaN never does.

        Raise RecordError for a table's cell that seems to be a number, but cannot safely be read as
        one.
        """
        padded = value if isinstance(value, str) else None
        value, test = _unpadded(value), self._test
        if isinstance(value, dict | list) or _is_nan(value):
            return False
        if test.operator == "within":
            return (str(value).partition("/")[0] in self._networks) != test.negated
        if test.operator == "like":
            text = value if isinstance(value, str) else key_text(value).decode()
            return (
                bool(self._globs.match(text) or self._globs.match(padded or text)) != test.negated
            )

        readings = readings_of(value)
        if isinstance(value, Cell) and test.operator != "=" and test.values[0].number is not None:
            if not is_number(readings[0]) and re.search(r"\d", value):  # such as 1 200 or 120 kg
                raise RecordError(
                    f"{test.path} is {excerpt(value)}, not a plain number; see --where"
                )
        outcomes = set(map(self._holds, readings))
        if len(outcomes) > 1:
            raise RecordError(
                f"{test.path} is {excerpt(value)}, whose comma may group thousands or mark decimals"
            )
        return outcomes.pop()

    @staticmethod
    def are_same(one: Any, other: Any) -> bool:
        """Return whether two values are equal as two ids would be: 42 is "42", and is not "042"."""
        one, other = _unpadded(one), _unpadded(other)
        if isinstance(one, bool) or isinstance(other, bool):
            return _truth_of(one) == _truth_of(other)
        if isinstance(one, int | float | Decimal) and isinstance(other, int | float | Decimal):
            return _number_of(one) == _number_of(other)
        return key_text(one) == key_text(other)

    def _holds(self, value: Any) -> bool:
        test = self._test
        orders = [self._order(value, literal) for literal in test.values]
        return any(order in _ORDERS[test.operator] for order in orders) != test.negated

    def _order(self, value: Any, literal: Literal) -> int | None:
        """Return -1, 0 or 1 as the value is below, equal to or above the literal.

        Return None if the two cannot be compared.
        """
        ours: Any
        theirs: Any
        if isinstance(value, bool):
            ours, theirs = value, _TRUTHS.get(literal.text.lower())
        elif literal.truth is not None and _truth_of(value) is not None:
            ours, theirs = _truth_of(value), literal.truth
        elif literal.number is not None:
            ours, theirs = _number_of(value), literal.number
        elif isinstance(value, str):
            ours, theirs = value, literal.text.rstrip(" ")
        elif re.match(r"\d{4}-\d\d-\d\d", literal.text):
            unit, _, zone = self._times
            try:
                ours = parse_time(value, unit, zone=zone)
                theirs = parse_time(literal.text, zone=zone)
            except RecordError:
                return None
        else:
            return 0 if key_text(value) == literal.text.encode() else None
        if ours is None or theirs is None:
            return None
        return 0 if ours == theirs else 1 if ours > theirs else -1


def _unpadded(value: Any) -> Any:
    """Return a plain value. Text loses the spaces at its end, with which SQL pads CHAR(n)."""
    value = plain(value)
    return type(value)(value.rstrip(" ")) if isinstance(value, str) else value


def _is_nan(value: Any) -> bool:
    return isinstance(value, float | Decimal) and math.isnan(value)


def _truth_of(value: Any) -> bool | None:
    """Return the boolean that a value stands for, or None.

    MySQL has no other booleans than 1 and 0, and some tools send every value as text.
    """
    return _TRUTHS.get(str(value).lower()) if isinstance(value, int | str) else None


def _number_of(value: Any) -> Decimal | None:
    """Return a value as an exact number, or None. A float counts as its shortest decimal."""
    if isinstance(value, float):
        return Decimal(str(np.float32(value)) if isinstance(value, Single) else repr(value))
    if isinstance(value, bytes) or (isinstance(value, str) and not is_number(value)):
        return None
    return Decimal(value)


def readings_of(value: Any) -> list[Any]:
    """Return each thing that a value may mean, which is usually just the value itself.

    A spreadsheet's 1,200 has two readings: 1200 and 1.2.
    """
    numbers = []
    if isinstance(value, Cell) and _GROUPED.fullmatch(value):
        numbers.append(value.replace(",", ""))
    if isinstance(value, Cell) and _DECIMAL_COMMA.fullmatch(value):
        numbers.append(value.replace(".", "").replace(",", "."))
    return numbers or [value]
