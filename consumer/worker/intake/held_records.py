"""Decoded records that wait for their turn in event time."""

from typing import NamedTuple

import numpy as np

from consumer.engine.time_merge import TimeMerge
from consumer.kafka.reader import OFFSET, PARTITION
from consumer.values.fields import NO_TIME
from consumer.worker.intake.parsed import Parsed
from maintainer import Column

_RECORD_BYTES = 100  # that a held record takes, besides its events
_EVENT_BYTES = 40
_MOST_PARTS = 64
_SPARE_BYTES = 32 << 20


class _Part(NamedTuple):
    serials: Column
    """Rising. Records are numbered in the order that they came."""
    parsed: Parsed
    size: int


class HeldRecords:
    """They stay in the parts that they came in, until those are mostly records that have gone."""

    def __init__(self) -> None:
        self._merge = TimeMerge()
        self._parts: list[_Part] = []
        self._next_serial = 0

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, parsed: Parsed) -> None:
        if not len(parsed):
            return
        times, sizes = np.full(len(parsed), NO_TIME), _sizes_of(parsed)
        times[parsed.records] = parsed.events.time
        serials = np.arange(self._next_serial, self._next_serial + len(parsed))
        self._next_serial += len(parsed)
        self._merge.add(serials, parsed.origins[:, PARTITION], times, sizes)
        self._parts.append(_Part(serials, parsed, int(sizes.sum())))

    def release(self, lagging: set[int], limit: int, max_bytes: int) -> Parsed:
        """Those that no unread record of a lagging partition should come before."""
        released = self._gather(self._merge.release(lagging, limit, max_bytes))
        self._drop_released()
        return released

    def size_of(self, partition: int) -> int:
        """In bytes; 0 for a partition that cannot release anything until it reads more."""
        return self._merge.held_bytes(partition)

    def first_offsets(self) -> dict[int, int]:
        offsets = {}
        for partition, serial in self._merge.heads().items():
            part = next(part for part in self._parts if serial <= part.serials[-1])
            offsets[partition] = int(part.parsed.origins[part.serials.searchsorted(serial), OFFSET])
        return offsets

    def _gather(self, serials: Column) -> Parsed:
        order = serials.argsort(kind="stable")
        rising, taken = serials[order], []
        for part in self._parts:
            start, stop = rising.searchsorted([part.serials[0], part.serials[-1] + 1])
            if stop - start == len(part.parsed):
                taken.append(part.parsed)
            elif start < stop:
                taken.append(part.parsed.take(part.serials.searchsorted(rising[start:stop])))
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        return Parsed.concatenate(taken).take(ranks)

    def _drop_released(self) -> None:
        """One live record on a quiet partition must not keep a whole part of a backlog."""
        held = self._merge.items()
        lasts = np.array([part.serials[-1] for part in self._parts], np.int64)
        in_use = np.flatnonzero(np.bincount(lasts.searchsorted(held))).tolist()
        self._parts = [self._parts[at] for at in in_use]
        size, stored = self._merge.total_bytes(), sum(part.size for part in self._parts)
        if len(self._parts) > _MOST_PARTS or stored > size + size // 2 + _SPARE_BYTES:
            held.sort()
            self._parts = [_Part(held, self._gather(held), size)]


def _sizes_of(parsed: Parsed) -> Column:
    events = np.bincount(parsed.records, minlength=len(parsed))
    text_of_an_event = len(parsed.events.ends.text) // max(len(parsed.events), 1)
    sizes = _RECORD_BYTES + events * (_EVENT_BYTES + text_of_an_event)
    for row, letter in parsed.letters.items():
        sizes[row] += len(letter.value)
    return sizes
