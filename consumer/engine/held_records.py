"""Merges the records of several partitions or files by event time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.time_merge import NO_HORIZON, TimeMerge
from consumer.values.fields import NO_TIME
from consumer.values.partitions import OFFSET, PARTITION, SOURCE, InputPartition
from maintainer import Column

_RECORD_BYTES = 100  # what a held record takes, besides its events
_EVENT_BYTES = 40
_MOST_PARTS = 64
_SPARE_BYTES = 32 << 20


class _Part(NamedTuple):
    """Pairs a batch that has records waiting with their serial numbers and its size in bytes."""

    serials: Column
    """The number of each record. Records are numbered in the order in which they came."""
    batch: Batch
    size: int


class HeldRecords:
    """Holds decoded records until their turn in event time comes.

    Records stay in the batches that they came in, and are only copied together once those batches
    are mostly records that have gone. One thread uses it at a time.
    """

    def __init__(self) -> None:
        self._merge = TimeMerge()
        self._parts: list[_Part] = []
        self._next_serial = 0

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, batch: Batch) -> None:
        """Hold a batch of one source's records."""
        if not len(batch):
            return
        times, sizes = np.full(len(batch), NO_TIME), _sizes_of(batch)
        times[batch.records] = batch.events.time
        serials = np.arange(self._next_serial, self._next_serial + len(batch))
        self._next_serial += len(batch)
        source = int(batch.origins[0, SOURCE])
        self._merge.add(source, serials, batch.origins[:, PARTITION], times, sizes)
        self._parts.append(_Part(serials, batch, int(sizes.sum())))

    def release(
        self, lagging: set[InputPartition], limit: int, max_bytes: int, horizon: int = NO_HORIZON
    ) -> Batch:
        """Take out the records whose turn has come; see `TimeMerge.release`."""
        released = self._gather(self._merge.release(lagging, limit, max_bytes, horizon))
        self._drop_released()
        return released

    def size_of(self, partition: InputPartition) -> int:
        """Return the bytes that a partition holds, or 0 if it must read more to release any."""
        return self._merge.held_bytes(partition)

    def first_offsets(self) -> dict[InputPartition, int]:
        """Return the offset of the first record that is held, for each partition that has one."""
        offsets = {}
        for partition, serial in self._merge.heads().items():
            part = next(part for part in self._parts if serial <= part.serials[-1])
            offsets[partition] = int(part.batch.origins[part.serials.searchsorted(serial), OFFSET])
        return offsets

    def _gather(self, serials: Column) -> Batch:
        """Return the records with these serial numbers as one batch, in that order."""
        order = serials.argsort(kind="stable")
        rising, taken = serials[order], []
        for part in self._parts:
            start, stop = rising.searchsorted([part.serials[0], part.serials[-1] + 1])
            if stop - start == len(part.batch):
                taken.append(part.batch)
            elif start < stop:
                taken.append(part.batch.take(part.serials.searchsorted(rising[start:stop])))
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        return Batch.concatenate(taken).take(ranks)

    def _drop_released(self) -> None:
        """Free the batches whose records have all gone, and compact the rest if they are sparse.

        Otherwise one record on a quiet partition would keep a whole batch in memory.
        """
        held = self._merge.items()
        lasts = np.array([part.serials[-1] for part in self._parts], np.int64)
        in_use = np.flatnonzero(np.bincount(lasts.searchsorted(held))).tolist()
        self._parts = [self._parts[at] for at in in_use]
        size, stored = self._merge.total_bytes(), sum(part.size for part in self._parts)
        if len(self._parts) > _MOST_PARTS or stored > size + size // 2 + _SPARE_BYTES:
            held.sort()
            self._parts = [_Part(held, self._gather(held), size)]


def merged(streams: dict[InputPartition, Iterator[Batch]]) -> Iterator[Batch]:
    """Merge streams that come to an end, such as files, just as the worker merges partitions."""
    held = HeldRecords()
    upcoming = {place: next(stream, None) for place, stream in streams.items()}
    while True:
        for place, stream in streams.items():
            while (batch := upcoming[place]) is not None and not held.size_of(place):
                held.add(batch)
                upcoming[place] = next(stream, None)
        if not held:
            return
        unfinished = {place for place, batch in upcoming.items() if batch is not None}
        yield held.release(unfinished, limit=1 << 30, max_bytes=1 << 60)


def _sizes_of(batch: Batch) -> Column:
    """Estimate the bytes that each record takes while it is held."""
    events = np.bincount(batch.records, minlength=len(batch))
    text_of_an_event = len(batch.events.ends.text) // max(len(batch.events), 1)
    sizes = _RECORD_BYTES + events * (_EVENT_BYTES + text_of_an_event)
    if batch.tags is not None:
        sizes += batch.tags.spans[:, 1::2].clip(0).sum(axis=1)
    for row, letter in batch.letters.items():
        sizes[row] += len(letter.value)
    return sizes
