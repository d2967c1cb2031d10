"""What an id, an operation and a timestamp may be, and the limits on a record."""

import re
from typing import Any, NamedTuple

from maintainer import Op

MAX_ID_BYTES = 1024
MAX_RECORD_BYTES = 8 << 20
MAX_DEPTH = 32
MAX_EVENTS = 100_000
MAX_EVENT_TEXT = 64 << 20
"""The bytes of all the ids in one record's events."""
MAX_STEPS = 20_000_000
"""The values that the mapping may look at in one record, as lists multiply them."""
BATCH_EVENTS = 200_000
BATCH_TEXT_BYTES = 24 << 20
"""A batch takes no more records once it has so many events, or their ids so many bytes."""

NO_TIME = -(1 << 63)
CLOCKLESS = NO_TIME + 1
"""For an event that happens at the present event time, and does not move it."""
EARLIEST, LATEST = -62_135_596_800_000, 253_402_300_799_999  # the years 1 to 9999, in ms

GRAPH_SEPARATOR = "\x1f"
"""Many graphs share one maintainer, as ids of the form graph + separator + vertex."""

ALIASES = {
    "op": ("op",),
    "u": ("u", "src", "source", "from"),
    "v": ("v", "dst", "target", "to"),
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


class RecordError(ValueError):
    """Why a record cannot be used."""


class Path(NamedTuple):
    """Where a flag says that a value is."""

    flag: str
    names: tuple[str, ...]
    """One exact name or dotted path, or else aliases, which may be in any letter case."""
    exact: bool = True

    def __str__(self) -> str:
        return self.names[0]


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def seems_seconds(time: float) -> bool:
    """As milliseconds it would be a date from 1970 to 1973."""
    return 1e8 <= time < 1e11
