"""The conversion of unusual values to ids and row names.

The compiled mapping deals with integers and plain strings itself, and calls these for the rest.
"""

import base64
import hashlib
from contextlib import suppress
from decimal import Decimal
from typing import Any

import orjson

from consumer.input.formats.values import Cell, Moment, Numeral, Scaled
from consumer.values.fields import MAX_ID_BYTES, RecordError, is_number
from consumer.values.text import excerpt

_EXACT_FLOATS = 1 << 53  # from here up, a double cannot hold every integer
_MONGO_NUMBERS = ("$numberLong", "$numberInt", "$numberDecimal", "$numberDouble")
_AVRO_BRANCHES = ("string", "long", "int", "double", "float")


def plain(value: Any) -> Any:
    """Return the value that a small object stands for in Debezium's, MongoDB's or Avro's JSON.

    For example, `{"$numberLong": "7"}` and `{"long": 7}` both stand for 7, and `{"scale": 1,
    "value": "Bw=="}` for 0.7. Any other value is returned as it is.
    """
    if not isinstance(value, dict):
        return value
    if {"scale", "value"} <= value.keys() <= {"scale", "value", "precision"}:
        with suppress(TypeError, ValueError):
            raw = value["value"]
            return Scaled(
                raw if type(raw) is bytes else base64.b64decode(raw, validate=True), value["scale"]
            )
    if value.keys() == {"$binary", "$type"}:
        return value["$binary"]
    if len(value) == 1:
        ((name, inner),) = value.items()
        if name in _MONGO_NUMBERS and isinstance(inner, str) and is_number(inner):
            return Decimal(inner)
        if name == "$date":
            inner = plain(inner)
            return Moment(int(inner), 1_000_000) if type(inner) in (int, Decimal) else inner
        if name == "$binary" and isinstance(inner, dict):
            return inner.get("base64", value)
        if name in ("$oid", "$uuid", *_AVRO_BRANCHES):
            return inner
    return value


def id_text(value: Any, name: str, debezium: bool) -> bytes:
    """Return the id that a value gives, or raise RecordError, which calls the field `name`.

    A whole number in any form is that integer, unless a float may have rounded it.
    """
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
    """Return whether the number is an integer, and short enough to be written out in full."""
    if isinstance(number, float):
        return number.is_integer()
    return (
        number.is_finite()
        and number.adjusted() < 2 * MAX_ID_BYTES
        and number == number.to_integral_value()
    )


def key_text(value: Any) -> bytes:
    """Return the text that one value adds to a row's name.

    The text must not depend on whether a schema gave the value a type. Anything but printable text
    or a whole number is written as JSON, after U+001D.
    """
    value = _untyped(value)
    if isinstance(value, str) and value.isprintable():
        return value.encode()
    if type(value) is int:
        return b"%d" % value
    return b"\x1d" + orjson.dumps(value, option=orjson.OPT_SORT_KEYS)


def _untyped(value: Any) -> Any:
    """Return a value in the one form that it has with or without a schema.

    Numbers become text. Bytes and binary decimals become base64, as Kafka Connect writes them in
    JSON.
    """
    if isinstance(value, dict):
        return {name: _untyped(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [*map(_untyped, value)]
    if isinstance(value, bytes | Scaled):
        return base64.b64encode(value if isinstance(value, bytes) else value.raw).decode()
    if isinstance(value, float | Decimal) or (isinstance(value, int) and type(value) is not bool):
        number = Decimal(repr(value)) if isinstance(value, float) else Decimal(value)
        if _is_whole(number):
            return str(int(number))
        return str(number) if "E" in str(number) else str(number).rstrip("0")
    return str(value) if isinstance(value, Cell) else value


def opaque_key(raw: bytes) -> bytes:
    """Return the name for a key that is not text, or is long: its bytes in hex, or a digest."""
    text = raw.hex() if len(raw) <= 16 else "#" + hashlib.sha256(raw).hexdigest()[:40]
    return b"\x1d" + text.encode()
