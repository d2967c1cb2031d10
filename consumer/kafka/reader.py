"""Reads committed records from chosen offsets of one topic, in batches bounded in size."""

import ctypes
import logging
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from confluent_kafka import KafkaError

from consumer.kafka.client._messages import Collector, unpacked_headers
from consumer.kafka.client.clients import Clients, raise_if_permanent
from consumer.kafka.client.librdkafka import check, rd
from consumer.values.errors import UnreachableError
from consumer.values.partitions import OFFSET, PARTITION, last_origins
from consumer.values.record_batch import SCHEMA_HEADERS, Header, RecordBatch
from maintainer import Column

log = logging.getLogger(__name__)

MAX_BATCH_BYTES = 8 << 20

_BACKLOG_BYTES = 1 << 18  # after this much at once, it pays to wait for the next fetch
_NEXT_FETCH_MS = 40
_PATIENCE = 5.0
_ATTEMPT_MS = 1500  # the next attempt may find that a frozen leader has been replaced
# After these librdkafka moves on to the next batch, so reading must start again instead.
_SKIPS_RECORDS = {KafkaError._BAD_MSG, KafkaError._BAD_COMPRESSION, KafkaError._NOT_IMPLEMENTED}


class OutOfRangeError(Exception):
    """Reports that the next offset of a partition is not in its log.

    `diverges_at` is where the log stops being the one that was read, if the broker said so.
    """

    def __init__(self, partition: int, diverges_at: int | None = None) -> None:
        self.partition, self.diverges_at = partition, diverges_at


@dataclass(frozen=True)
class Fetched:
    """Holds the records of one fetch, and where each came from."""

    records: RecordBatch
    origins: Column
    """For each record, a row of its PARTITION, OFFSET, TIMESTAMP and leader EPOCH."""
    packed_headers: Column | None = None
    """For each record, the start and size of all its headers in the records' buffer."""

    def __len__(self) -> int:
        return len(self.records)

    def take(self, rows: Column) -> "Fetched":
        headers = None if self.packed_headers is None else self.packed_headers[rows]
        return Fetched(self.records.take(rows), self.origins[rows], headers)

    def all_headers(self, row: int) -> list[Header]:
        """Return every header of one record, in order, if its reader was asked to keep them."""
        if self.packed_headers is None:
            return []
        start, size = self.packed_headers[row].tolist()
        return unpacked_headers(bytes(self.records.data[start : start + size]))


class Reader:
    """Reads committed records from one topic, at offsets that the caller chooses.

    It joins no group and commits nothing. Use it in a `with`, from one thread at a time. Calls
    block on Kafka, and raise UnreachableError for a fault that may pass, or else a StopError.

    With `short_waits`, it learns sooner that it is at the end, and costs more while it waits.
    """

    def __init__(
        self,
        clients: Clients,
        group: str,
        topic: str,
        *,
        short_waits: bool = False,
        schema_headers: bool = False,
        other_headers: Sequence[str] = (),
        all_headers: bool = False,
    ) -> None:
        self._all_headers = all_headers
        names = dict.fromkeys([*SCHEMA_HEADERS, *other_headers])
        self._header_names = tuple(names) if schema_headers or other_headers else ()
        self.topic = topic
        self.positions: dict[int, int] = {}
        """The next offsets, which also move past trailing markers and aborted records."""
        self._handle = clients.bulk_consumer(
            group, {"fetch.wait.max.ms": 10} if short_waits else {}
        )
        self._client = self._handle.client
        self._queue = self._handle.own(rd.queue_get_consumer(self._client), rd.queue_destroy)
        self._out_of_range: dict[int, int | None] = {}
        self._last_size = 0
        self._warned = float("-inf")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._places(self.positions) as places:
            rd.error_destroy(rd.incremental_unassign(self._client, places))
        self._handle.close()

    def start_at(self, offsets: dict[int, int], epochs: Mapping[int, int] | None = None) -> None:
        """Start to read these partitions at these offsets, or move them there.

        Partitions that start together share a fetch, so an empty one holds up no other.

        With the leader epoch of the record before an offset, the broker is asked whether its log
        still holds that record.
        """
        if started := {p: offset for p, offset in offsets.items() if p in self.positions}:
            with self._places(started) as places:
                check(rd.incremental_unassign(self._client, places))
        with self._places(offsets) as places:
            check(rd.incremental_assign(self._client, places))
        self.positions |= offsets
        if with_epochs := {p: offset for p, offset in offsets.items() if p in (epochs or {})}:
            with self._places(with_epochs, epochs) as places:  # only a seek makes that check
                check(rd.seek_partitions(self._client, places, int(_PATIENCE * 1000)))
        for partition in offsets:
            self._out_of_range.pop(partition, None)

    def read_only(self, partition: int, offset: int) -> None:
        """Start at this offset, and read no other partition."""
        with self._places({p: 0 for p in self.positions if p != partition}) as places:
            check(rd.incremental_unassign(self._client, places))
        self.positions = {p: at for p, at in self.positions.items() if p == partition}
        self._out_of_range.clear()
        self.start_at({partition: offset})

    def bounds(self, partition: int) -> tuple[int, int]:
        """Return a partition's first offset, and the end of what is committed.

        Once reading has started, the request queues behind a waiting fetch.
        """
        doing, deadline = f"reading the offsets of {self.topic!r}", time.monotonic() + _PATIENCE
        first, end = ctypes.c_int64(), ctypes.c_int64()
        asked = (self._client, self.topic.encode(), partition, *map(ctypes.byref, (first, end)))
        while True:
            code = rd.query_watermark_offsets(*asked, _ATTEMPT_MS)
            if not code and min(first.value, end.value) >= 0:
                return first.value, end.value
            code = code or KafkaError.LEADER_NOT_AVAILABLE
            raise_if_permanent(KafkaError(code), doing)
            if time.monotonic() > deadline:
                raise UnreachableError(f"Failed while {doing}: {KafkaError(code).str()}")
            time.sleep(0.05)  # a new topic's leader needs a moment

    def known_end(self, partition: int) -> int | None:
        """Return a partition's end as of the last fetch, if known. This sends no request."""
        first, end = ctypes.c_int64(), ctypes.c_int64(-1)
        results = map(ctypes.byref, (first, end))
        rd.get_watermark_offsets(self._client, self.topic.encode(), partition, *results)
        return end.value if end.value >= 0 else None

    def pause(self, partition: int, paused: bool) -> None:
        with self._places({partition: 0}) as places:
            (rd.pause_partitions if paused else rd.resume_partitions)(self._client, places)

    def fetch(self, limit: int, timeout: float, max_bytes: int = MAX_BATCH_BYTES) -> Fetched:
        """Wait for one record, and return it with all that have arrived, up to the limits.

        So batches grow with the load. Raises OutOfRangeError if a position is not in its log.
        """
        if self._out_of_range:
            raise OutOfRangeError(*self._out_of_range.popitem())
        batch = Collector(self._last_size, self._header_names, self._all_headers)
        wait_ms, size = int(timeout * 1000), 0
        while batch.take(self._queue, wait_ms, limit, max_bytes):
            is_full = batch.count >= limit or batch.size >= max_bytes
            if is_full or batch.size - size < _BACKLOG_BYTES:
                break
            wait_ms, size = _NEXT_FETCH_MS, batch.size
        self._last_size = batch.size
        fetched = Fetched(*batch.finish(), batch.packed_headers())
        if len(fetched):
            for origin in last_origins(fetched.origins):
                self.positions[origin[PARTITION]] = origin[OFFSET] + 1
        for notice in batch.notices:
            self._on_notice(*notice)
        return fetched

    def _on_notice(self, code: int, partition: int, offset: int, reason: str) -> None:
        """Handle a message that is not a record: a partition's end, a bad offset or an error."""
        if code == KafkaError._PARTITION_EOF:
            self.positions[partition] = max(self.positions[partition], offset)
        elif code in (KafkaError._AUTO_OFFSET_RESET, KafkaError._LOG_TRUNCATION):
            end = re.search(r"truncation detected.*end offset is (\d+)", reason)
            self._out_of_range[partition] = int(end[1]) if end else None
        else:
            raise_if_permanent(KafkaError(code, reason), f"reading {self.topic!r}")
            if code == KafkaError._FATAL or code in _SKIPS_RECORDS:
                raise UnreachableError(f"Cannot read {self.topic!r}: {reason}")
            if time.monotonic() > self._warned + 5:
                self._warned = time.monotonic()
                log.warning("While reading %s: %s", self.topic, reason)

    @contextmanager
    def _places(
        self, offsets: Mapping[int, int], epochs: Mapping[int, int] | None = None
    ) -> Iterator[int]:
        """Lend these offsets as a librdkafka partition list, which is freed afterwards."""
        places = rd.topic_partition_list_new(len(offsets))
        try:
            for partition, offset in offsets.items():
                place = rd.topic_partition_list_add(places, self.topic.encode(), partition)
                place.contents.offset = offset
                rd.topic_partition_set_leader_epoch(place, (epochs or {}).get(partition, -1))
            yield places
        finally:
            rd.topic_partition_list_destroy(places)
