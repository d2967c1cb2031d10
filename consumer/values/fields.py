"""The limits on an input record, and the names and special values of its fields."""

import re
from typing import Any, NamedTuple

from maintainer import Op

MAX_ID_BYTES = 1024
MAX_RECORD_BYTES = 8 << 20
MAX_DEPTH = 32
"""The most levels of nesting in one record."""
MAX_EVENTS = 100_000
"""The most events that one record may give."""
MAX_EVENT_TEXT = 64 << 20
"""The most bytes that all the ids in one record's events may take."""
MAX_STEPS = 20_000_000
"""The most values that the mapping may look at in one record. Lists can multiply that work."""
BATCH_EVENTS = 200_000
BATCH_TEXT_BYTES = 24 << 20
"""A batch takes no more records once it has BATCH_EVENTS events, or this many bytes of ids."""

PAIR_FLAGS = ("--edge", "--together")
"""The flags that name two sides of a record."""

NO_TIME = -(1 << 63)
"""The time of an event whose record gives none."""
CLOCKLESS = NO_TIME + 1
"""The time of an event that happens at the present event time, and does not advance that clock."""
EARLIEST, LATEST = -62_135_596_800_000, 253_402_300_799_999  # the years 1 to 9999, in ms

FIRST_KAFKA_TIME = 1_262_304_000_000  # 2010
"""A Kafka timestamp before this is not when its record was written, as there was no Kafka."""

GRAPH_SEPARATOR = "\x1f"
"""Many graphs share one maintainer, as ids of the form graph + separator + vertex."""

ALIASES = {
    "op": ("op",),
    "u": ("u", "src", "source", "from"),
    "v": ("v", "dst", "target", "to"),
    "ts": ("ts", "timestamp"),
}
"""The names that each field of the standard form may have."""
OPS = {
    "insert": Op.INSERT,
    "add": Op.INSERT,
    "remove": Op.REMOVE,
    "delete": Op.REMOVE,
    "remove_vertex": Op.REMOVE_VERTEX,
}
NANOSECONDS = {
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
    **dict.fromkeys(("m", "minutes"), 60 * 10**9),
    **dict.fromkeys(("h", "hours"), 3600 * 10**9),
    **dict.fromkeys(("d", "days"), 86400 * 10**9),
}
"""The length of each unit that --ts-unit takes."""

KEY_PATH, HEADER_PATH = "@key", "@header"
"""The starts of the paths that lead into a record's key and its headers."""
OWN_COLUMNS = "__columns"
"""The member in which `produce` puts a table's columns that the standard form would misread."""

MISSING: Any = object()
"""The value of a field that a record does not have. A field that is null is None."""

_NUMBER = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]{0,30})?([eE][+-]?[0-9]{1,2})?")


class RecordError(ValueError):
    """A record cannot be used. The message becomes the reason of its dead letter or bad line."""


class Path(NamedTuple):
    """The place of a value in a record, and the flag that names that place."""

    flag: str
    names: tuple[str, ...]
    """One exact name or dotted path, or else aliases, which may be in any letter case."""
    exact: bool = True
    """False if `names` are aliases."""

    def __str__(self) -> str:
        return self.names[0]

    @property
    def parts(self) -> tuple["Path", ...]:
        """The fields that a side such as `bank+number` joins into one id, or () for other paths."""
        names = [name.strip() for name in str(self).split("+")]
        if self.flag not in PAIR_FLAGS or len(names) < 2 or not all(names):
            return ()
        return tuple(Path(self.flag, (name,)) for name in names)


def is_number(text: str) -> bool:
    """Return whether text is a decimal number of bounded length, such as 7, -1.5 or 2e+06."""
    return bool(_NUMBER.fullmatch(text))


def seems_seconds(time: float) -> bool:
    """Return whether a timestamp is more likely to be in seconds than in milliseconds.

    As seconds, such a number is a date from 1973 on. As milliseconds, it would be one from 1970 to
    1973.
    """
    return 1e8 <= time < 1e11
