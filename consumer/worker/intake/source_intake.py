"""Fetches and decodes one source's share of a unit's input, and notices gaps in it."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from consumer.engine.batch import Batch
from consumer.input.mapping.decoder import Decoded, Decoder, Past
from consumer.input.registry.schemas import Registry
from consumer.kafka.interfaces import Broker, Reads
from consumer.kafka.reader import Fetched, OutOfRangeError
from consumer.state.checkpoint import Checkpoint
from consumer.values.errors import InputGapError
from consumer.values.partitions import (
    EPOCH,
    OFFSET,
    PARTITION,
    TIMESTAMP,
    InputPartition,
    first_offsets,
    last_origins,
)
from consumer.values.record_batch import DeadLetter
from consumer.worker.application import Application
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.unit_state import UnitState
from maintainer import Column

log = logging.getLogger(__name__)


Marks = dict[int, list[int]]
"""For each partition, the offset and the leader epoch of a record."""


class SourceIntake:
    """Reads and decodes the source with this `number`. An `Intake` makes it and polls it."""

    def __init__(
        self,
        application: Application,
        broker: Broker,
        state: UnitState,
        stored: Checkpoint,
        number: int,
        owners: GraphOwners,
        keep_waiting: Callable[[float], bool],
    ) -> None:
        source = application.sources_after(stored)[number]
        assert source
        self.number, self.has_event_time = number, source.semantics.has_event_time
        self._application, self._broker, self._state = application, broker, state
        self._source, self._owners = source, owners
        self._rules = application.rules_after(stored)
        self._start = application.source_states_after(stored)[number]

        registry = None
        if source.records.schema_registry:
            registry = Registry(source.records, keep_waiting, source.topic)
        past = Past(self._start.first_format < 3, self._start.tables)
        tags = bool(application.settings.topics.feature_topic)
        self.decoder = Decoder(
            source.records, source.semantics, registry=registry, past=past, tags=tags
        )
        self.reader = broker.input_reader(source)
        accepts_gaps = application.settings.runtime.accept_input_gap
        self._input = Input(self.reader, accepts_gaps, broker.check_topics)
        self.undecoded = Undecoded()
        self._paused: set[int] = set()
        self.last_size = 0
        self.tallies = Counter[str]()
        """The decoder's counts that no batch has taken yet, by their names in `Batch`."""

    def poll(self, limit: int, timeout: float, max_bytes: int, max_events: int) -> Batch:
        """Return the next decoded batch, from records left over if any, or else from Kafka."""
        self._adopt_partitions()
        fetched = self.undecoded.take(self._paused, limit)
        if fetched is None:
            fetched = self._input.fetch(limit, timeout, max_bytes)
        batch = self._batch_of(fetched, max_events) if len(fetched) else Batch.concatenate([])
        self.last_size = len(batch)
        return batch

    def offsets(self) -> dict[InputPartition, int]:
        """Return the offset of each partition's first record that has not been handed out."""
        offsets = self.reader.positions | self.undecoded.first_offsets()
        return {InputPartition(self.number, partition): at for partition, at in offsets.items()}

    def lagging(self) -> set[InputPartition]:
        """Return the partitions that have, or may have, records that are not decoded yet."""
        partitions = set(self.undecoded.first_offsets())
        for partition, position in self.reader.positions.items():
            if (end := self.reader.known_end(partition)) is None or position < end:
                partitions.add(partition)
        return {InputPartition(self.number, partition) for partition in partitions}

    def lag(self, offsets: dict[InputPartition, int]) -> dict[InputPartition, int]:
        """Return how many records follow these offsets, where this source's end is known."""
        ends = {p: self.reader.known_end(p.partition) for p in offsets if p.source == self.number}
        return {p: max(end - offsets[p], 0) for p, end in ends.items() if end is not None}

    def pause(self, partition: int, paused: bool) -> None:
        if paused != (partition in self._paused):
            self.reader.pause(partition, paused)
            self._paused ^= {partition}

    def _batch_of(self, fetched: Fetched, max_events: int) -> Batch:
        """Decode as many records as fit in a batch. The rest wait in `undecoded`."""
        origins = fetched.origins.copy()
        is_unstamped = origins[:, TIMESTAMP] < 0
        origins[is_unstamped, TIMESTAMP] = self._state.clock.time() * 1000
        with self._state.metrics.decode_seconds.time():
            decoded = self._decode(fetched, origins[:, TIMESTAMP], max_events)
        if decoded.taken < len(fetched):
            self.undecoded.put_back(fetched.take(np.arange(decoded.taken, len(fetched))))
        self.tallies.update(
            absent_sides=decoded.absent_sides, unreadable_ids=decoded.unreadable_ids
        )
        topic, size = self._source.topic, self._application.layout.max_record_bytes["dead-letter"]
        letters = {
            row: DeadLetter.of(
                fetched.records, fetched.origins, row, topic, reason, size, fetched.all_headers(row)
            )
            for row, reason in decoded.rejections
        }
        batch = Batch.of(decoded, origins[: decoded.taken], self.number, self._rules)
        return replace(batch, letters=letters)

    def _decode(self, fetched: Fetched, timestamps: Column, max_events: int) -> Decoded:
        """Decode a batch. Records that belong to another shard's graph become dead letters."""
        owners, unit, refused = self._owners, self._state.number, dict[bytes, str]()
        while True:
            decoded = self.decoder.decode(fetched.records, timestamps, refused, max_events)
            strays = owners.sharded and owners.claim(decoded.events.vertex_ids(), unit)
            if not strays:
                return decoded
            refused |= strays

    def _adopt_partitions(self) -> None:
        """Start to read any new partitions: at --start-from for a new source, and else at 0."""
        application, topic, stored = self._application, self._source.topic, self._start.offsets
        # The last owner may have seen partitions that this worker has not noticed yet.
        known = {*application.input_partitions(self._state.number, topic), *stored}
        if new := known - set(self.reader.positions):
            offsets = {partition: stored.get(partition, 0) for partition in new}
            if not (stored or self.reader.positions):
                role = application.settings.topics.input_roles()[topic]
                offsets = self._broker.starting_offsets(new, self._source.start_from, role)
            self._input.start_at(offsets, self._start.marks)


class Undecoded:
    """Holds fetched records that did not fit in a batch, as a few bytes can be many events.

    Each partition's records keep their order.
    """

    def __init__(self) -> None:
        self._waiting: list[Fetched] = []
        self._taken_from = 0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def take(self, paused: set[int], limit: int) -> Fetched | None:
        """Take out the first waiting records of the partitions that are not paused, if any."""
        for at, fetched in enumerate(self._waiting):
            free = np.flatnonzero(~np.isin(fetched.origins[:, PARTITION], list(paused)))[:limit]
            if len(free):
                others = np.setdiff1d(np.arange(len(fetched)), free, assume_unique=True)
                self._waiting[at : at + 1] = [fetched.take(others)] if len(others) else []
                self._taken_from = at
                return fetched.take(free)
        self._taken_from = len(self._waiting)
        return None

    def put_back(self, rest: Fetched) -> None:
        """Keep what is left of the records last taken, or of those fetched when none waited."""
        self._waiting.insert(self._taken_from, rest)

    def first_offsets(self) -> dict[int, int]:
        """Return the offset of each partition's first waiting record."""
        offsets: dict[int, int] = {}
        for fetched in reversed(self._waiting):
            offsets |= first_offsets(fetched.origins)
        return offsets


def marks_of(origins: Column) -> Marks:
    """Return the offset and the leader epoch of each partition's last record."""
    return {last[PARTITION]: [last[OFFSET], last[EPOCH]] for last in last_origins(origins)}


class Input:
    """Fetches from an input topic, and notices if Kafka has deleted or lost records.

    Such a gap raises InputGapError, unless `accept_gap` is set. `check_topics` must raise if a
    topic was recreated, which can also put an offset out of range.
    """

    def __init__(self, reader: Reads, accept_gap: bool, check_topics: Callable[[], object]) -> None:
        self.reader = reader
        self._accept_gap = accept_gap
        self._check_topics = check_topics
        self._marks: Marks = {}

    def start_at(self, offsets: dict[int, int], marks: Marks) -> None:
        """Start at these offsets, and have the broker check that it has the marked records."""
        self._marks |= {p: marks[p] for p in offsets if p in marks}
        epochs = {p: epoch for p, (_, epoch) in self._marks.items() if epoch >= 0}
        self.reader.start_at(offsets, epochs)

    def fetch(self, limit: int, timeout: float, max_bytes: int) -> Fetched:
        """Fetch records, and move past any offset that is out of range, if that is allowed."""
        while True:
            try:
                fetched = self.reader.fetch(limit, timeout, max_bytes)
            except OutOfRangeError as error:
                self._pass_gap(error.partition, error.diverges_at)
            else:
                self._marks |= marks_of(fetched.origins)
                return fetched

    def _pass_gap(self, partition: int, diverges_at: int | None) -> None:
        """Move a partition back into its log. Raise or warn if that means records were lost."""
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
