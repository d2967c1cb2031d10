"""A unit's share of the input topic, and the gaps that can open in it."""

import logging
from collections.abc import Callable, Iterable

from consumer.kafka.interfaces import Reads
from consumer.kafka.reader import Fetched, OutOfRangeError
from consumer.values.errors import InputGapError
from consumer.values.partitions import EPOCH, OFFSET, PARTITION, last_origins
from maintainer import Column

log = logging.getLogger(__name__)

Marks = dict[int, list[int]]
"""For each partition, the offset and the leader epoch of a record."""


def marks_of(origins: Column) -> Marks:
    return {last[PARTITION]: [last[OFFSET], last[EPOCH]] for last in last_origins(origins)}


class Input:
    """`check_topics` raises if a topic was recreated, which can also put an offset out of range."""

    def __init__(self, reader: Reads, accept_gap: bool, check_topics: Callable[[], object]) -> None:
        self.reader = reader
        self._accept_gap = accept_gap
        self._check_topics = check_topics
        self._marks: Marks = {}

    def start_at(self, offsets: dict[int, int], marks: Marks) -> None:
        self._marks |= {p: marks[p] for p in offsets if p in marks}
        epochs = {p: epoch for p, (_, epoch) in self._marks.items() if epoch >= 0}
        self.reader.start_at(offsets, epochs)

    def fetch(self, limit: int, timeout: float, max_bytes: int) -> Fetched:
        while True:
            try:
                fetched = self.reader.fetch(limit, timeout, max_bytes)
            except OutOfRangeError as error:
                self._pass_gap(error.partition, error.diverges_at)
            else:
                self._marks |= marks_of(fetched.origins)
                return fetched

    def lag(self, offsets: dict[int, int]) -> dict[int, int]:
        ends = {partition: self.reader.known_end(partition) for partition in offsets}
        return {p: max(end - offsets[p], 0) for p, end in ends.items() if end is not None}

    def lagging(self) -> set[int]:
        """Return the partitions that have, or may have, records that are not fetched yet."""
        ends = {partition: self.reader.known_end(partition) for partition in self.reader.positions}
        return {p for p, end in ends.items() if end is None or self.reader.positions[p] < end}

    def unread(self, partitions: Iterable[int]) -> set[int]:
        return set(partitions) - set(self.reader.positions)

    def _pass_gap(self, partition: int, diverges_at: int | None) -> None:
        self._check_topics()
        wanted, (first, end) = self.reader.positions[partition], self.reader.bounds(partition)
        whole_until = min(wanted, end if diverges_at is None else diverges_at)
        # Only markers and aborted records lie between the last record and the next offset.
        last_read = self._marks.pop(partition, [wanted - 1])[0]
        where, gap = f"partition {partition} of {self.reader.topic!r}", None
        if wanted < first:
            gap = f"Retention deleted offsets {wanted} to {first - 1} of {where} unread"
        elif whole_until <= last_read and whole_until < wanted:
            gap = (
                f"The log of {where} was truncated to offset {whole_until}, after it had been read "
                f"up to {wanted}, so the graph holds events that Kafka has lost"
            )
        if gap and not self._accept_gap:
            raise InputGapError(f"{gap}. To go on regardless, pass --accept-input-gap.")
        if gap:
            log.warning("%s; going on regardless", gap)
        self.reader.start_at({partition: max(whole_until, first)})
