"""The records for one transaction, and how far they take each partition."""

from dataclasses import dataclass, replace

import numpy as np

from consumer.kafka.reader import first_offsets
from consumer.worker.intake.parsed import Parsed


@dataclass(frozen=True)
class Batch:
    parsed: Parsed
    offsets: dict[int, int]
    """The next offset of every lane, once this batch is done."""
    absent_sides: int
    more_held: bool
    """Whether other records were fetched, and wait for their turn."""
    more_coming: bool
    """Whether some lane with a window has, or may have, records not decoded yet."""
    tables: dict[int, list[str]]
    """By source, as in `SourceState`."""

    def __len__(self) -> int:
        return len(self.parsed)

    def split(self, row: int) -> tuple["Batch", "Batch"]:
        head, tail = self.parsed.take(np.arange(row)), self.parsed.take(np.arange(row, len(self)))
        offsets = self.offsets | first_offsets(tail.origins)
        return (
            replace(self, parsed=head, offsets=offsets, more_held=True, more_coming=True),
            replace(self, parsed=tail, absent_sides=0),
        )
