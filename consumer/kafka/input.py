"""A unit's share of the input topic, as batches of records with the offsets they reach."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
from confluent_kafka import Message

from consumer.errors import START_OVER, InputGapError, TopicRecreatedError
from consumer.kafka.reader import MAX_BATCH_BYTES, Fetched, OutOfRangeError, Reader
from consumer.kafka.time_merge import TimeMerge
from consumer.records.decoder import Decoder
from consumer.records.fields import NO_TIME
from consumer.settings import WorkerSettings
from maintainer import Column

log = logging.getLogger(__name__)

_MESSAGE_OVERHEAD = 300  # bytes that a fetched record takes besides its value
_MAX_HELD_BYTES = 192 << 20  # for partitions that wait for the others to catch up


@dataclass(frozen=True)
class Batch:
    messages: list[Any]
    values: list[bytes | None]
    timestamps: Column
    offsets: dict[int, int]
    """The next offset of every partition, once this batch is done."""


class Input:
    """`check_topics` raises if a topic was recreated, which can also put an offset out of range."""

    def __init__(
        self, reader: Reader, settings: WorkerSettings, check_topics: Callable[[], None]
    ) -> None:
        self._reader = reader
        self._settings = settings
        self._check_topics = check_topics
        self._decoder = Decoder(settings.records, settings.semantics)
        self._merge = TimeMerge()
        self._paused: set[int] = set()
        self._flowing = False
        # Net changes per event fall as a transaction grows, so there a larger one pays.
        self._max_bytes = MAX_BATCH_BYTES * (4 if settings.output.emit == "net" else 1)

    def poll(self, limit: int, timeout: float) -> Batch:
        try:
            fetched = self._reader.fetch(limit, 0 if self._flowing else timeout, self._max_bytes)
        except OutOfRangeError as error:
            self._skip_gap(error.partition)
            fetched = Fetched([], np.empty(0, np.int32))
        messages = fetched.messages
        if self._settings.semantics.window and len(self._reader.positions) > 1:
            messages = self._merged(fetched, limit)
        held = {partition: head.offset() for partition, head in self._merge.heads().items()}
        values = list(map(Message.value, messages))
        return Batch(messages, values, _timestamps(messages), self._reader.positions | held)

    def lag(self, offsets: dict[int, int]) -> dict[int, int]:
        ends = {partition: self._reader.known_end(partition) for partition in offsets}
        return {p: max(end - offsets[p], 0) for p, end in ends.items() if end is not None}

    def lagging(self) -> set[int]:
        return set(filter(self._reader.is_behind, self._reader.positions))

    def _merged(self, fetched: Fetched, limit: int) -> list[Any]:
        if messages := fetched.messages:
            decoded = self._decoder.decode(list(map(Message.value, messages)))
            times = np.full(len(messages), NO_TIME)
            times[decoded.records] = decoded.events.time
            untimed = decoded.records[decoded.events.time == NO_TIME]
            times[untimed] = _timestamps([messages[index] for index in untimed.tolist()])
            sizes = np.fromiter(map(len, messages), np.int64, len(messages)) + _MESSAGE_OVERHEAD
            self._merge.add(messages, fetched.partitions, times, sizes)
        released = self._merge.release(self.lagging(), limit, 3 * self._max_bytes)
        self._flowing = bool(released)
        share = _MAX_HELD_BYTES // len(self._reader.positions)
        for partition in self._reader.positions:
            paused = partition in self._paused
            if paused != (self._merge.held_bytes(partition) > share // (1 + paused)):
                self._reader.pause(partition, not paused)
                self._paused ^= {partition}
        return released

    def _skip_gap(self, partition: int) -> None:
        self._check_topics()
        wanted, (first, end) = self._reader.positions[partition], self._reader.bounds(partition)
        where = f"partition {partition} of {self._reader.topic!r}"
        if wanted > end:
            raise TopicRecreatedError(
                f"Offset {wanted} is next in {where}, but its log ends at {end}: it was truncated "
                f"or recreated. To go on, {START_OVER}."
            )
        if wanted < first:
            gap = f"Retention deleted offsets {wanted} to {first - 1} of {where} unread"
            if not self._settings.runtime.accept_input_gap:
                raise InputGapError(f"{gap}. To go on without them, pass --accept-input-gap.")
            log.warning("%s; going on without them", gap)
        self._reader.start_at({partition: max(wanted, first)})


def _timestamps(messages: list[Any]) -> Column:
    stamps = np.fromiter(
        map(itemgetter(1), map(Message.timestamp, messages)), np.int64, len(messages)
    )
    stamps[stamps < 0] = time.time() * 1000  # a record need not have one
    return stamps
