"""Ids, keys and comparisons for the values that the compiled mapping does not meet every day."""

import base64
import hashlib
import math
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

import orjson

from consumer.formats.values import Cell, Moment, Numeral, Scaled
from consumer.mapping.rules import Literal, Test
from consumer.text import excerpt
from consumer.values.fields import MAX_ID_BYTES, RecordError, is_number
from consumer.values.times import parse_time

_EXACT_FLOATS = 1 << 53
_MONGO_NUMBERS = ("$numberLong", "$numberInt", "$numberDecimal", "$numberDouble")
_AVRO_BRANCHES = ("string", "long", "int", "double", "float")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+")


def plain(value: Any) -> Any:
    """What a small object stands for, in Debezium's, MongoDB's or Avro's JSON."""
    if not isinstance(value, dict):
        return value
    if {"scale", "value"} <= value.keys() <= {"scale", "value", "precision"}:
        with suppress(TypeError, ValueError):
            raw = value["value"]
            return Scaled(
                raw if type(raw) is bytes else base64.b64decode(raw, validate=True), value["scale"]
            )
    if len(value) == 1:
        ((name, inner),) = value.items()
        if name in _MONGO_NUMBERS and isinstance(inner, str) and is_number(inner):
            return Decimal(inner)
        if name == "$date":
            inner = plain(inner)
            return Moment(int(inner), 1_000_000) if type(inner) in (int, Decimal) else inner
        if name == "$binary" and isinstance(inner, dict):
            return inner.get("base64", value)
        if name in ("$oid", *_AVRO_BRANCHES):
            return inner
    return value


def id_text(value: Any, name: str, debezium: bool) -> bytes:
    """A whole number in any form is that integer, unless a float may have rounded it."""
    value = plain(value)
    if isinstance(value, float | Decimal) and _is_whole(value):
        if isinstance(value, float | Numeral) and not -_EXACT_FLOATS < value < _EXACT_FLOATS:
            cure = (
                "set decimal.handling.mode=string"
                if debezium
                else "send it as an integer or a string"
            )
            raise RecordError(f"{name} is {excerpt(value)}, which a float may have rounded; {cure}")
        value = int(value)
    if isinstance(value, bytes):  # as Kafka Connect writes them in JSON
        value = base64.b64encode(value).decode()
    if not isinstance(value, int | str) or isinstance(value, bool) or value == "":
        raise RecordError(f"{name} is {excerpt(value)}, not an integer or a non-empty string")
    return (f"{value:d}" if isinstance(value, int) else value).encode()


def _is_whole(number: float | Decimal) -> bool:
    if isinstance(number, float):
        return number.is_integer()
    return (
        number.is_finite()
        and number.adjusted() < 2 * MAX_ID_BYTES
        and number == number.to_integral_value()
    )


def key_text(value: Any) -> bytes:
    """A part of a row's key. It must not depend on whether a schema gave it a type."""
    value = _untyped(value)
    if isinstance(value, str) and value.isprintable():
        return value.encode()
    return (
        b"%d" % value
        if type(value) is int
        else b"\x1d" + orjson.dumps(value, option=orjson.OPT_SORT_KEYS)
    )


def _untyped(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _untyped(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [*map(_untyped, value)]
    if isinstance(value, bytes | Scaled):
        return base64.b64encode(value if isinstance(value, bytes) else value.raw).decode()
    if isinstance(value, float | Decimal) or (isinstance(value, int) and type(value) is not bool):
        number = Decimal(repr(value)) if isinstance(value, float) else Decimal(value)
        return (
            str(int(number))
            if _is_whole(number)
            else str(number).rstrip("0" * ("E" not in str(number)))
        )
    return str(value) if isinstance(value, Cell) else value


def opaque_key(raw: bytes) -> bytes:
    """A key that is not text, or is long."""
    return (
        b"\x1d"
        + (raw.hex() if len(raw) <= 16 else "#" + hashlib.sha256(raw).hexdigest()[:40]).encode()
    )


def passes(value: Any, test: Test, ts_unit: str | None) -> bool:
    value = plain(value)
    if isinstance(value, dict | list) or (isinstance(value, float | Decimal) and math.isnan(value)):
        return False
    readings = _readings(value)
    if isinstance(value, Cell) and test.operator != "=" and test.values[0].number is not None:
        if not is_number(readings[0]) and re.search(r"\d", value):  # such as 1 200 or 120 kg
            raise RecordError(f"{test.path} is {excerpt(value)}, not a plain number; see --where")
    outcomes = {_holds(reading, test, ts_unit) for reading in readings}
    if len(outcomes) > 1:
        raise RecordError(
            f"{test.path} is {excerpt(value)}, whose comma may group thousands or mark decimals"
        )
    return outcomes.pop()


def _readings(value: Any) -> list[Any]:
    """A spreadsheet's 1,200 is either of two numbers."""
    if not isinstance(value, Cell):
        return [value]
    numbers = [value.replace(",", "")] * bool(_GROUPED.fullmatch(value))
    numbers += [value.replace(".", "").replace(",", ".")] * bool(_DECIMAL_COMMA.fullmatch(value))
    return numbers or [value]


def _holds(value: Any, test: Test, ts_unit: str | None) -> bool:
    orders = [_order(value, literal, ts_unit) for literal in test.values]
    wanted = {"=": (0,), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}[test.operator]
    return any(order in wanted for order in orders) != test.negated


def _order(value: Any, literal: Literal, ts_unit: str | None) -> int | None:
    """-1, 0 or 1; or None for values that cannot be compared."""
    ours: Any
    theirs: Any
    if isinstance(value, bool):
        ours, theirs = str(value).lower(), literal.text.lower()
    elif literal.number is not None:
        if isinstance(value, bytes) or (isinstance(value, str) and not is_number(value)):
            return None
        ours, theirs = Decimal(repr(value) if isinstance(value, float) else value), literal.number
    elif isinstance(value, str):
        ours, theirs = value, literal.text
    elif re.match(r"\d{4}-\d\d-\d\d", literal.text):
        try:
            ours, theirs = parse_time(value, ts_unit), parse_time(literal.text)
        except RecordError:
            return None
    else:
        return 0 if key_text(value) == literal.text.encode() else None
    return int(ours > theirs) - int(ours < theirs)
