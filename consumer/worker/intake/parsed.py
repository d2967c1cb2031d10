"""Input records after decoding: where each came from, and its events or its dead letter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from consumer.kafka.dead_letters import DeadLetter
from maintainer import Column, Events


@dataclass(frozen=True, eq=False)
class Parsed:
    origins: Column
    """As in `Fetched`, with lanes for partitions."""
    events: Events
    records: Column
    """For each event, the row of its record. It never falls."""
    letters: dict[int, DeadLetter]
    """By row, in order."""

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def rejections(self) -> list[tuple[int, str]]:
        return [(row, letter.headers["reason"]) for row, letter in self.letters.items()]

    @property
    def skipped(self) -> int:
        """Records that are valid but give no event."""
        eventful = np.count_nonzero(np.diff(self.records, prepend=-1))
        return len(self) - int(eventful) - len(self.letters)

    def take(self, rows: Column) -> "Parsed":
        counts = np.bincount(self.records, minlength=len(self))
        origins = self.origins.take(rows, axis=0)
        if (counts == 1).all():
            return Parsed(origins, self.events.take(rows), np.arange(len(rows)), {})
        old_starts = (counts.cumsum() - counts)[rows]
        counts = counts[rows]
        new_starts = counts.cumsum() - counts
        records = np.arange(len(rows)).repeat(counts)
        events = np.arange(len(records)) + (old_starts - new_starts)[records]
        rejected = np.flatnonzero(np.isin(rows, list(self.letters))).tolist()
        letters = {at: self.letters[rows[at]] for at in rejected}
        return Parsed(origins, self.events.take(events), records, letters)

    @staticmethod
    def concatenate(parts: Sequence["Parsed"]) -> "Parsed":
        if len(parts) == 1:
            return parts[0]
        firsts = np.cumsum([0, *map(len, parts)]).tolist()
        placed = list(zip(firsts, parts, strict=False))
        return Parsed(
            np.concatenate([np.empty((0, 4), np.int64), *(part.origins for part in parts)]),
            Events.concatenate([part.events for part in parts]),
            np.concatenate([np.empty(0, np.int64), *(p.records + first for first, p in placed)]),
            {first + row: letter for first, p in placed for row, letter in p.letters.items()},
        )
