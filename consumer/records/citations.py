"""Where a record is, as the one number that the graph keeps for evidence."""

import re
from typing import NamedTuple

from maintainer import Column

OFFSET_BITS = 48
MAX_PARTITIONS = 1 << 15


class Place(NamedTuple):
    topic: str
    partition: int
    offset: int

    def __str__(self) -> str:
        return f"{self.topic}/{self.partition}/{self.offset}"

    @staticmethod
    def parse(source: str) -> "Place | None":
        match = re.fullmatch(r"([\w.-]+)/(\d{1,9})/(\d{1,18})", source, re.ASCII)
        return Place(match[1], int(match[2]), int(match[3])) if match else None


class Citing(NamedTuple):
    """How origins are shown: as `TOPIC/PARTITION/OFFSET`, or as `NAME:LINE` for a file."""

    name: str
    is_file: bool = False

    def source(self, origin: int | None) -> str | None:
        if origin is None:
            return None
        if self.is_file:
            return f"{self.name}:{origin}"
        return str(Place(self.name, *divmod(origin, 1 << OFFSET_BITS)))


def origins_in_topic(partitions: Column, offsets: Column) -> Column:
    """A record whose place does not fit has none."""
    origins = partitions << OFFSET_BITS | offsets
    origins[(partitions >= MAX_PARTITIONS - 1) | (offsets >> OFFSET_BITS > 0)] = -1
    return origins
