"""From the input topic to batches of events: fetch, decode once, and put in order."""

import time
from dataclasses import replace

import numpy as np

from consumer.application.application import Application
from consumer.formats.registry import Registry
from consumer.intake.batch import Batch
from consumer.intake.held_records import HeldRecords
from consumer.intake.parsed import Parsed
from consumer.intake.undecoded import Undecoded
from consumer.kafka.dead_letters import DeadLetter
from consumer.kafka.input import Input
from consumer.kafka.reader import MAX_BATCH_BYTES, OFFSET, PARTITION, TIMESTAMP, Fetched, Reader
from consumer.mapping.decoder import Decoded, Decoder
from consumer.records.citations import origins_in_topic
from consumer.storage.replica import Replica
from consumer.values.fields import BATCH_EVENTS

_MAX_HELD_BYTES = 96 << 20  # for partitions that wait for the others to catch up


class Intake:
    """One thread polls it at a time."""

    def __init__(
        self, application: Application, unit: int, reader: Reader, replica: Replica
    ) -> None:
        self._application = application
        self._unit = unit
        self._settings = settings = application.settings
        self._reader = reader
        self.input = Input(reader, settings.runtime.accept_input_gap, application.check_topics)
        registry = None
        if settings.records.schema_registry:
            registry = Registry(settings.records, self._waits_for_registry)
        self._start = replica.position
        self._decoder = Decoder(
            settings.records,
            replica.graph.semantics,
            registry=registry,
            old_row_names=replica.position.first_format < 3,
        )
        self._absent_sides = 0
        self._undecoded = Undecoded()
        self._held = HeldRecords()
        self._paused: set[int] = set()
        self._flowing = self._given_up = False
        # Net changes per event fall as a transaction grows, so there a larger one pays.
        scale = 4 if settings.output.emit == "net" else 1
        self._max_bytes, self._max_events = scale * MAX_BATCH_BYTES, scale * BATCH_EVENTS

    def poll(self, limit: int, timeout: float) -> Batch:
        self._adopt_partitions()
        fetched = self._undecoded.take(self._paused, limit)
        if fetched is None:
            fetched = self.input.fetch(limit, 0 if self._flowing else timeout, self._max_bytes)
        parsed = self._parse(fetched)
        undecoded = self._undecoded.first_offsets()
        lagging = self.input.lagging() | undecoded.keys()
        if self._settings.semantics.window and len(self._reader.positions) > 1:
            self._held.add(parsed)
            parsed = self._held.release(lagging, limit, 2 * self._max_bytes)
            self._flowing = bool(len(parsed))
            self._throttle()
        absent_sides = self._absent_sides if len(parsed) else 0
        self._absent_sides -= absent_sides
        return Batch(
            parsed,
            self._reader.positions | undecoded | self._held.first_offsets(),
            absent_sides,
            more_held=bool(self._held or self._undecoded),
            more_coming=bool(lagging),
        )

    def give_up(self) -> None:
        """End another thread's wait for the registry."""
        self._given_up = True

    def _waits_for_registry(self, _: float) -> bool:
        state = self._application.states[self._unit]
        state.status.note_input(True)
        return state.owned and not (self._given_up or self._application.shutdown.requested())

    def _parse(self, fetched: Fetched) -> Parsed:
        """As many as fit in a batch. The rest wait."""
        if not len(fetched):
            return Parsed.concatenate([])
        origins = fetched.origins.copy()
        origins[origins[:, TIMESTAMP] < 0, TIMESTAMP] = time.time() * 1000  # a record may lack one
        with self._application.metrics.decode_seconds.time():
            decoded = self._decode(fetched, origins)
        if decoded.taken < len(fetched):
            self._undecoded.put_back(fetched.take(np.arange(decoded.taken, len(fetched))))
        self._absent_sides += decoded.absent_sides
        topic, size = self._reader.topic, self._application.layout.max_record_bytes["dead-letter"]
        letters = {
            row: DeadLetter.of(fetched, row, topic, why, size) for row, why in decoded.rejections
        }
        events = decoded.events
        if self._settings.rings.ring_evidence:
            cited = origins_in_topic(origins[:, PARTITION], origins[:, OFFSET])
            events = replace(events, origin=cited[decoded.records])
        return Parsed(origins[: decoded.taken], events, decoded.records, letters)

    def _decode(self, fetched: Fetched, origins: np.ndarray) -> Decoded:
        """Again without them, if it has records of another shard's graphs."""
        owners, refused = self._application.owners, dict[bytes, str]()
        while True:
            decoded = self._decoder.decode(
                fetched.records, origins[:, TIMESTAMP], refused, max_events=self._max_events
            )
            strays = owners.sharded and owners.claim(decoded.events.vertex_ids(), self._unit)
            if not strays:
                return decoded
            refused |= strays

    def _throttle(self) -> None:
        """A partition is paused when it holds its share, until it holds half of that."""
        share = _MAX_HELD_BYTES // len(self._reader.positions)
        for partition in self._reader.positions:
            size = self._held.size_of(partition)
            if partition not in self._paused and size > share:
                self._reader.pause(partition, True)
                self._paused.add(partition)
            elif partition in self._paused and size <= share // 2:
                self._reader.pause(partition, False)
                self._paused.remove(partition)

    def _adopt_partitions(self) -> None:
        """A new application starts at --start-from; a partition added later, at offset 0."""
        stored = self._start.offsets
        # The last owner may have seen partitions that this worker has not noticed yet.
        if new := self.input.unread({*self._application.input_partitions(self._unit), *stored}):
            offsets = {partition: stored.get(partition, 0) for partition in new}
            if not (stored or self._reader.positions):
                offsets = self._application.cluster.starting_offsets(
                    new, self._settings.runtime.start_from
                )
            self.input.start_at(offsets, self._start.marks)
