"""One source's share of a unit's input: fetched, and decoded once."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from consumer.input.mapping.decoder import Decoded, Decoder, Past
from consumer.input.registry.schemas import Registry
from consumer.kafka.dead_letters import DeadLetter
from consumer.kafka.input import Input
from consumer.kafka.reader import OFFSET, PARTITION, TIMESTAMP, Fetched
from consumer.settings import Source
from consumer.state.checkpoint import Checkpoint
from consumer.values.citations import origins_in_topic
from consumer.values.lanes import by_lane, by_partition, lane_of, partition_of
from consumer.worker.application import Application
from consumer.worker.intake.parsed import Parsed
from consumer.worker.intake.undecoded import Undecoded
from maintainer import Column


class SourceIntake:
    """All that it hands out is by lane."""

    def __init__(
        self,
        application: Application,
        unit: int,
        number: int,
        source: Source,
        start: Checkpoint,
        keep_waiting: Callable[[float], bool],
    ) -> None:
        self.number, self.is_windowed = number, bool(source.semantics.window)
        self._application, self._unit, self._source = application, unit, source
        self._start = start.position
        self._is_alone = len(start.sources) == 1
        state = start.sources[number]
        registry = None
        if source.records.schema_registry:
            registry = Registry(source.records, keep_waiting, source.topic)
        past = Past(state.first_format < 3, state.tables)
        self.decoder = Decoder(source.records, source.semantics, registry=registry, past=past)
        self.reader = application.input_reader(source)
        accepts_gaps = application.settings.runtime.accept_input_gap
        self._input = Input(self.reader, accepts_gaps, application.check_topics)
        self.undecoded = Undecoded()
        self._paused: set[int] = set()
        self.absent_sides = self.last_size = 0

    def poll(self, limit: int, timeout: float, max_bytes: int, max_events: int) -> Parsed:
        self._adopt_partitions()
        fetched = self.undecoded.take(self._paused, limit)
        if fetched is None:
            fetched = self._input.fetch(limit, timeout, max_bytes)
        parsed = self._parse(fetched, max_events) if len(fetched) else Parsed.concatenate([])
        self.last_size = len(parsed)
        return parsed

    def lanes(self) -> list[int]:
        return [lane_of(self.number, partition) for partition in self.reader.positions]

    def offsets(self) -> dict[int, int]:
        """Of the first record that it has not handed out."""
        return by_lane(self.number, self.reader.positions | self.undecoded.first_offsets())

    def lagging(self) -> set[int]:
        partitions = self._input.lagging() | self.undecoded.first_offsets().keys()
        return {lane_of(self.number, partition) for partition in partitions}

    def lag(self, offsets: dict[int, int]) -> dict[int, int]:
        return by_lane(self.number, self._input.lag(by_partition(self.number, offsets)))

    def pause(self, lane: int, paused: bool) -> None:
        partition = partition_of(lane)
        if paused != (partition in self._paused):
            self.reader.pause(partition, paused)
            self._paused ^= {partition}

    def _parse(self, fetched: Fetched, max_events: int) -> Parsed:
        """As many as fit in a batch. The rest wait."""
        application, origins = self._application, fetched.origins.copy()
        origins[origins[:, TIMESTAMP] < 0, TIMESTAMP] = time.time() * 1000  # a record may lack one
        with application.metrics.decode_seconds.time():
            decoded = self._decode(fetched, origins[:, TIMESTAMP], max_events)
        if decoded.taken < len(fetched):
            self.undecoded.put_back(fetched.take(np.arange(decoded.taken, len(fetched))))
        self.absent_sides += decoded.absent_sides
        topic, size = self._source.topic, application.layout.max_record_bytes["dead-letter"]
        letters = {
            row: DeadLetter.of(fetched, row, topic, why, size) for row, why in decoded.rejections
        }
        events = decoded.events
        if application.settings.rings.ring_evidence:
            cited = origins_in_topic(origins[:, PARTITION], origins[:, OFFSET])
            events = replace(events, origin=cited[decoded.records])
        if not self._is_alone:
            events = replace(events, source=np.full(len(events), self.number, np.uint8))
            origins[:, PARTITION] = lane_of(self.number, origins[:, PARTITION])
        return Parsed(origins[: decoded.taken], events, decoded.records, letters)

    def _decode(self, fetched: Fetched, timestamps: Column, max_events: int) -> Decoded:
        """Again without them, if it has records of another shard's graphs."""
        owners, refused = self._application.owners, dict[bytes, str]()
        while True:
            decoded = self.decoder.decode(fetched.records, timestamps, refused, max_events)
            strays = owners.sharded and owners.claim(decoded.events.vertex_ids(), self._unit)
            if not strays:
                return decoded
            refused |= strays

    def _adopt_partitions(self) -> None:
        """A new source starts at --start-from; a partition added later, at offset 0."""
        application, topic = self._application, self._source.topic
        stored = by_partition(self.number, self._start.offsets)
        # The last owner may have seen partitions that this worker has not noticed yet.
        if new := self._input.unread({*application.input_partitions(self._unit, topic), *stored}):
            offsets = {partition: stored.get(partition, 0) for partition in new}
            if not (stored or self.reader.positions):
                role = application.settings.topics.input_roles()[topic]
                offsets = application.cluster.starting_offsets(new, self._source.start_from, role)
            self._input.start_at(offsets, by_partition(self.number, self._start.marks))
