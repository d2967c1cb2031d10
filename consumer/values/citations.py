"""Converts between an input record's location and its origin, the number that evidence keeps.

In a topic, an origin has the partition in its high bits and the offset in its low 48. In a file, it
is the line number.
"""

import re
from typing import NamedTuple

from maintainer import Column

OFFSET_BITS = 48
MAX_PARTITIONS = 1 << 15


class Place(NamedTuple):
    """The location of a record in Kafka, which is written as `TOPIC/PARTITION/OFFSET`."""

    topic: str
    partition: int
    offset: int

    def __str__(self) -> str:
        return f"{self.topic}/{self.partition}/{self.offset}"

    @staticmethod
    def parse(source: str) -> "Place | None":
        """Return the place that text such as `payments/3/9120` names, or None if it names none."""
        match = re.fullmatch(r"([\w.-]+)/(\d{1,9})/(\d{1,18})", source, re.ASCII)
        return Place(match[1], int(match[2]), int(match[3])) if match else None


class SourceName(NamedTuple):
    """The name of one topic or file, with which the origins of its records are shown as text."""

    name: str
    is_file: bool = False

    def source(self, origin: int | None) -> str | None:
        """Return an origin as `TOPIC/PARTITION/OFFSET`, or as `NAME:LINE` for a file."""
        if origin is None:
            return None
        if self.is_file:
            return f"{self.name}:{origin}"
        return str(Place(self.name, *divmod(origin, 1 << OFFSET_BITS)))


def origins_in_topic(partitions: Column, offsets: Column) -> Column:
    """Return each record's origin, or -1 for none if its partition or offset does not fit."""
    origins = partitions << OFFSET_BITS | offsets
    # The last partition is left out, as it could give the largest int64, which is no valid origin.
    origins[(partitions >= MAX_PARTITIONS - 1) | (offsets >> OFFSET_BITS > 0)] = -1
    return origins
