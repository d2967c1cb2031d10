"""What an id, an operation and a timestamp may be, and the limits on a record."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from consumer.text import excerpt
from maintainer import Op

MAX_ID_BYTES = 1024
MAX_RECORD_BYTES = 8 << 20
MAX_DEPTH = 32
MAX_EVENTS = 100_000

NO_TIME = -(1 << 63)
EARLIEST, LATEST = -62_135_596_800_000, 253_402_300_799_999  # the years 1 to 9999, in ms

GRAPH_SEPARATOR = "\x1f"
"""Many graphs share one maintainer, as ids of the form graph + separator + vertex."""

ALIASES = {
    "op": ("op",),
    "u": ("u", "src", "source"),
    "v": ("v", "dst", "target"),
    "ts": ("ts", "timestamp"),
}
OPS = {
    "insert": Op.INSERT,
    "add": Op.INSERT,
    "remove": Op.REMOVE,
    "delete": Op.REMOVE,
    "remove_vertex": Op.REMOVE_VERTEX,
}
NANOSECONDS = {"s": 1_000_000_000, "ms": 1_000_000, "us": 1000, "ns": 1}

MISSING: Any = object()

_NUMBER = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]{0,30})?([eE][+-]?[0-9]{1,2})?")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class RecordError(ValueError):
    """Why a record cannot be used."""


class InexactIdError(RecordError):
    """An id that the fast JSON parser may have rounded from a long integer."""


class Field:
    """Finds a value: by its configured name or dotted path, or else by an alias in any case."""

    def __init__(self, role: str, configured: str | None) -> None:
        self.names = (configured,) if configured else ALIASES[role]
        self._path = configured.split(".") if configured else None

    def get(self, event: dict[str, Any]) -> Any:
        for name in self.names:
            if name in event:
                return event[name]
        if self._path is None:
            lowered = {key.lower(): value for key, value in event.items()}
            return next((lowered[name] for name in self.names if name in lowered), MISSING)
        value: Any = event
        for step in self._path:
            value = value.get(step, MISSING) if isinstance(value, dict) else MISSING
        return value

    def id_in(self, event: dict[str, Any]) -> bytes:
        """The id as UTF-8, an integer in decimal."""
        value, name = self.get(event), self.names[0]
        if value is MISSING:
            raise RecordError(f"it has no field {' or '.join(map(repr, self.names))}")
        if type(value) not in (int, str) or value == "":
            error = InexactIdError if type(value) is float else RecordError
            raise error(f"{name} is {excerpt(value)}, not an integer or a non-empty string")
        text = str(value).encode()
        if len(text) > MAX_ID_BYTES:
            raise RecordError(f"{name} has {len(text)} bytes; an id's limit is {MAX_ID_BYTES}")
        return text


def parse_op(value: Any) -> Op:
    if value is MISSING:
        return Op.INSERT
    if isinstance(value, str) and value.lower() in OPS:
        return OPS[value.lower()]
    raise RecordError(f"op is {excerpt(value)}, not one of {', '.join(OPS)}")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def seems_seconds(time: float) -> bool:
    """As milliseconds it would be a date from 1970 to 1973."""
    return 1e8 <= time < 1e11


def parse_time(value: Any, unit: str) -> int:
    """Epoch milliseconds, from a number in `unit` or from ISO 8601 (UTC unless it says)."""
    if value is MISSING or value is None:
        return NO_TIME
    if type(value) is int:
        time = value * NANOSECONDS[unit] // NANOSECONDS["ms"]
    elif type(value) in (str, float) and is_number(str(value)):
        time = int(Decimal(str(value)) * NANOSECONDS[unit]) // NANOSECONDS["ms"]
    else:
        try:
            moment = datetime.fromisoformat(value.upper())
        except (AttributeError, ValueError):
            raise RecordError(f"ts is {excerpt(value)}, neither a number nor ISO 8601") from None
        time = (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(milliseconds=1)
    if not EARLIEST <= time <= LATEST:
        raise RecordError(f"ts {excerpt(value)} is not a date, read in {unit}; see --ts-unit")
    return time
