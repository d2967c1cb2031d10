"""From the input topic to batches of events: fetch, decode once, and put in order."""

import time
from dataclasses import dataclass

import numpy as np

from consumer.formats.registry import Registry
from consumer.graph.time_merge import TimeMerge
from consumer.kafka.dead_letters import DeadLetter
from consumer.kafka.input import Input, Marks, marks_of
from consumer.kafka.reader import MAX_BATCH_BYTES, OFFSET, PARTITION, TIMESTAMP, Fetched, Reader
from consumer.mapping.decoder import Decoder
from consumer.records.fields import NO_TIME
from consumer.storage.replica import Replica
from consumer.worker.application import Application
from consumer.worker.parsed import Parsed

_MAX_HELD_BYTES = 96 << 20  # for partitions that wait for the others to catch up
_RECORD_BYTES = 100  # that a held record takes, besides its events
_EVENT_BYTES = 40


@dataclass(frozen=True)
class Batch:
    parsed: Parsed
    offsets: dict[int, int]
    """The next offset of every partition, once this batch is done."""
    marks: Marks
    absent_sides: int
    more_held: bool
    """Whether other records were fetched, and wait for their turn in event time."""
    more_coming: bool
    """Whether some partition has, or may have, records not fetched yet."""

    def __len__(self) -> int:
        return len(self.parsed)


class Intake:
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
        self._decoder = Decoder(settings.records, replica.graph.semantics, registry=registry)
        self._start = replica.position
        self._marks = replica.position.marks
        self._absent_sides = 0
        self._merge = TimeMerge()
        self._held: dict[int, Parsed] = {}  # by the serial number of each one's first record
        self._serial = 0
        self._paused: set[int] = set()
        self._flowing = self._given_up = False
        # Net changes per event fall as a transaction grows, so there a larger one pays.
        self._max_bytes = MAX_BATCH_BYTES * (4 if settings.output.emit == "net" else 1)

    def poll(self, limit: int, timeout: float) -> Batch:
        self._adopt_partitions()
        fetched = self.input.fetch(limit, 0 if self._flowing else timeout, self._max_bytes)
        parsed = self._parse(fetched)
        if self._settings.semantics.window and len(self._reader.positions) > 1:
            parsed = self._merged(parsed, limit)
        marks = self._marks | marks_of(parsed.origins)
        offsets = self._reader.positions | self._first_held()
        self._marks = {p: mark for p, mark in marks.items() if mark[0] < offsets[p]}
        absent_sides = self._absent_sides if len(parsed) else 0
        self._absent_sides -= absent_sides
        more = bool(self._held), bool(self.input.lagging())
        return Batch(parsed, offsets, self._marks, absent_sides, *more)

    def give_up(self) -> None:
        """End another thread's wait for the registry."""
        self._given_up = True

    def _waits_for_registry(self, _: float) -> bool:
        state = self._application.states[self._unit]
        state.status.has_input(True)
        return state.owned and not (self._given_up or self._application.shutdown.requested())

    def _parse(self, fetched: Fetched) -> Parsed:
        if not len(fetched):
            return Parsed.concatenate([])
        stamps = fetched.origins[:, TIMESTAMP]
        stamps = np.where(stamps < 0, int(time.time() * 1000), stamps)  # a record need not have one
        with self._application.metrics.decode_seconds.time():
            decoded = self._decoder.decode(fetched.records, stamps)
            owners = self._application.owners
            if owners.sharded and (strays := owners.claim(decoded.events.vertex_ids(), self._unit)):
                decoded = self._decoder.decode(fetched.records, stamps, strays)
        self._absent_sides += decoded.absent_sides
        topic, size = self._reader.topic, self._application.layout.max_record_bytes["dead-letter"]
        letters = {
            row: DeadLetter.of(fetched, row, topic, why, size) for row, why in decoded.rejections
        }
        fetched.origins[:, TIMESTAMP] = stamps
        return Parsed(fetched.origins, decoded.events, decoded.records, letters)

    def _merged(self, parsed: Parsed, limit: int) -> Parsed:
        if count := len(parsed):
            times = np.full(count, NO_TIME)
            times[parsed.records] = parsed.events.time
            sizes = _EVENT_BYTES * np.bincount(parsed.records, minlength=count)
            sizes += _RECORD_BYTES + len(parsed.events.ends.text) // count
            for row, letter in parsed.letters.items():
                sizes[row] += len(letter.value)
            serials = np.arange(self._serial, self._serial + count)
            self._merge.add(serials, parsed.origins[:, PARTITION], times, sizes)
            self._held[self._serial] = parsed
            self._serial += count
        released = self._merge.release(self.input.lagging(), limit, 3 * self._max_bytes)
        self._flowing = bool(len(released))
        self._throttle()
        batch = Parsed.gather(self._held, released)
        firsts = np.array(list(self._held))
        owners = firsts.searchsorted(self._merge.items(), "right") - 1
        live = firsts[np.flatnonzero(np.bincount(owners))].tolist()
        self._held = {first: self._held[first] for first in live}
        return batch

    def _first_held(self) -> dict[int, int]:
        """The offset of each partition's first record that is still held."""
        offsets = {}
        for partition, serial in self._merge.heads().items():
            first = max(first for first in self._held if first <= serial)
            offsets[partition] = int(self._held[first].origins[serial - first, OFFSET])
        return offsets

    def _throttle(self) -> None:
        share = _MAX_HELD_BYTES // len(self._reader.positions)
        for partition in self._reader.positions:
            paused = partition in self._paused
            if paused != (self._merge.held_bytes(partition) > share // (1 + paused)):
                self._reader.pause(partition, not paused)
                self._paused ^= {partition}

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
