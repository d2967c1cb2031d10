"""Reads committed records from chosen offsets of one topic, in batches bounded in size."""

import logging
import time
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any, Self

import numpy as np
from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition

from consumer.errors import UnreachableError
from consumer.kafka.clients import Clients, raise_if_permanent
from maintainer import Column

log = logging.getLogger(__name__)

MAX_BATCH_BYTES = 8 << 20
_SLICE = 5000
_FLOOD_BYTES = 1 << 20  # so much at once means a backlog, whose next fetch is worth a wait
_NEXT_FETCH = 0.04
_PATIENCE = 5.0


class OutOfRangeError(Exception):
    """The next offset of a partition is not in its log."""

    def __init__(self, partition: int) -> None:
        self.partition = partition


@dataclass(frozen=True)
class Fetched:
    messages: list[Any]
    partitions: Column


class Reader:
    def __init__(self, clients: Clients, group: str, topic: str) -> None:
        self.consumer = clients.consumer(group)
        self.topic = topic
        self.positions: dict[int, int] = {}
        """The next offsets, which also move past trailing markers and aborted records."""
        self._out_of_range: list[int] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.consumer.close()

    def start_at(self, offsets: dict[int, int]) -> None:
        """Partitions that start together share a fetch, so an empty one holds up no other."""
        places = [TopicPartition(self.topic, *place) for place in offsets.items()]
        if started := [place for place in places if place.partition in self.positions]:
            self.consumer.incremental_unassign(started)
        self.consumer.incremental_assign(places)
        self.positions |= offsets

    def bounds(self, partition: int) -> tuple[int, int]:
        """The log's first offset, and the end of what is committed.

        Once reading has started, the request queues behind a waiting fetch.
        """
        doing, deadline = f"reading the offsets of {self.topic!r}", time.monotonic() + _PATIENCE
        while True:
            try:
                place = TopicPartition(self.topic, partition)
                return self.consumer.get_watermark_offsets(place, _PATIENCE)
            except KafkaException as exception:
                error = exception.args[0]
            raise_if_permanent(error, doing)
            if time.monotonic() > deadline:
                raise UnreachableError(f"Failed while {doing}: {error.str()}")
            time.sleep(0.05)  # a new topic's leader needs a moment

    def known_end(self, partition: int) -> int | None:
        """The log's end as of the last fetch, which costs no request."""
        place = TopicPartition(self.topic, partition)
        end = self.consumer.get_watermark_offsets(place, cached=True)[1]
        return end if end >= 0 else None

    def is_behind(self, partition: int) -> bool:
        """Whether the partition has, or may have, records not fetched yet."""
        end = self.known_end(partition)
        return end is None or self.positions[partition] < end

    def pause(self, partition: int, paused: bool) -> None:
        place = [TopicPartition(self.topic, partition)]
        (self.consumer.pause if paused else self.consumer.resume)(place)

    def fetch(self, limit: int, timeout: float, max_bytes: int = MAX_BATCH_BYTES) -> Fetched:
        """Wait for one record, and add what has already arrived: batches grow with the load."""
        if self._out_of_range:
            raise OutOfRangeError(self._out_of_range.pop())
        first = self.consumer.poll(timeout)
        items: list[Any] = [] if first is None else [first]
        size, flooding = sum(map(len, items)) + 1, False
        while items and len(items) < limit and size < max_bytes:
            wanted = min(limit - len(items), 1 + (max_bytes - size) * len(items) // size, _SLICE)
            more = self.consumer.consume(wanted, _NEXT_FETCH if flooding else 0)
            gained = sum(map(len, more))
            items += more
            size, flooding = size + gained, gained >= _FLOOD_BYTES
            if len(more) < wanted and not flooding:
                break

        notices = list(filter(Message.error, items))
        messages = list(filterfalse(Message.error, items)) if notices else items
        partitions = np.fromiter(map(Message.partition, messages), np.int32, len(messages))
        found, from_end = np.unique(partitions[::-1], return_index=True)
        for partition, back in zip(found.tolist(), from_end.tolist(), strict=True):
            self.positions[partition] = messages[-1 - back].offset() + 1
        for notice in notices:
            self._on_notice(notice)
        return Fetched(messages, partitions)

    def _on_notice(self, notice: Any) -> None:
        error, partition = notice.error(), notice.partition()
        if error.code() == KafkaError._PARTITION_EOF:
            self.positions[partition] = max(self.positions[partition], notice.offset())
        elif error.code() == KafkaError._AUTO_OFFSET_RESET:
            self._out_of_range.append(partition)
        else:
            raise_if_permanent(error, f"reading {self.topic!r}")
            if error.fatal() or error.code() in _SKIPS_RECORDS:
                raise UnreachableError(f"Cannot read {self.topic!r}: {error.str()}")
            log.warning("While reading %s: %s", self.topic, error.str())


# After these librdkafka moves on to the next batch, so reading must start again instead.
_SKIPS_RECORDS = {KafkaError._BAD_MSG, KafkaError._BAD_COMPRESSION, KafkaError._NOT_IMPLEMENTED}
