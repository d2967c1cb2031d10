"""The active worker's loop: input -> decode -> apply -> encode -> one transaction -> snapshot."""

import time
from dataclasses import replace

from consumer import logs
from consumer.errors import RestoreError
from consumer.kafka.dead_letters import DeadLetter, count_excess
from consumer.kafka.input import Batch, Input
from consumer.kafka.publisher import Publisher, Transaction
from consumer.kafka.reader import Reader
from consumer.records.decoder import Decoded, Decoder
from consumer.records.encoder import Deltas, Encoder
from consumer.storage.checkpoint import Checkpoint, Position
from consumer.storage.journal_format import Document, Entry, Kind
from consumer.storage.replica import Replica
from consumer.worker.context import POLL, Context, UnitState
from consumer.worker.idle_clock import IdleClock
from consumer.worker.imager import Imager
from consumer.worker.snapshotter import Snapshotter
from maintainer import Applied, Events, TooManyChangesError

_COMPLAINT_INTERVAL = 10.0


class Leader:
    def __init__(
        self,
        context: Context,
        state: UnitState,
        replica: Replica,
        reader: Reader,
        publisher: Publisher,
        imager: Imager,
    ) -> None:
        self._context = context
        self._state = state
        self._replica = replica
        self._reader = reader
        self._publisher = publisher
        self._imager = imager
        settings = context.settings
        self._input = Input(reader, settings, context.check_topics)
        self._decoder = Decoder(settings.records, settings.semantics)
        self._encoder = Encoder(settings.output, settings.semantics)
        self._idle_clock = IdleClock(settings.runtime.window_idle)
        self._group = reader.consumer.consumer_group_metadata()
        self._metrics = context.metrics
        self._log = logs.for_unit(__name__, state.number)
        self._complained = float("-inf")

    def run(self, snapshots: Snapshotter) -> None:
        """Publish until the worker stops, or the group gives the unit to another."""
        self._imager.trim(self._replica.position)
        while self._state.lease.is_set() and not self._context.shutdown.requested():
            self._adopt_partitions()
            batch = self._input.poll(
                self._state.batch_limit.records, 0 if self._imager.has_parts else POLL
            )
            busy = bool(batch.messages) or batch.offsets != self._replica.position.offsets
            quiet = self._idle_clock.is_due(busy, self._input.lagging)
            if busy or quiet or self._imager.has_parts:
                self._process(batch, quiet)
            else:
                self._publisher.serve_callbacks()
            snapshots.take_if_due()
            self._imager.start_if_due(self._replica)
            self._state.status.show(self._replica, self._input.lag(batch.offsets))
            self._state.status.role = "active"
            self._state.status.beat()

    def _process(self, batch: Batch, quiet: bool) -> None:
        with self._metrics.decode_seconds.time():
            decoded = self._decode(batch)
        limit = self._context.settings.runtime.max_dead_letters
        excess = self._replica.position.excess_rejects
        excess = count_excess(excess, decoded.rejections, len(batch.values), limit)
        graph = self._replica.graph
        events = self._idle_clock.tick(graph.clock) if quiet else decoded.events

        with self._state.changing():
            before = graph.maintainer.stats
            with self._metrics.maintain_seconds.time():
                applied, first_seq = self._apply(events, decoded, len(batch.values))
            position = self._replica.next_position()
            position = replace(position, offsets=batch.offsets, excess_rejects=excess)
            with self._metrics.commit_seconds.time():
                deltas = self._encoder.encode(applied, first_seq)
                self._commit(position, applied, deltas, self._dead_letters(batch, decoded))

        self._metrics.count_batch(batch.timestamps, decoded, applied, deltas.count)
        self._metrics.count_work(before, graph.maintainer.stats)

    def _decode(self, batch: Batch) -> Decoded:
        decoded = self._decoder.decode(batch.values, batch.timestamps)
        if strays := self._context.owners.claim(decoded.events.ends, self._state.number):
            return self._decoder.decode(batch.values, batch.timestamps, strays)
        return decoded

    def _apply(self, events: Events, decoded: Decoded, records: int) -> tuple[Applied, int]:
        limit = self._state.batch_limit
        try:
            applied, first_seq = self._replica.graph.apply(events, limit.max_changes(records))
        except TooManyChangesError as error:
            limit.overflowed(int(decoded.records[error.events]))
            raise RestoreError("A batch changed too many cores, and will be split.") from None
        limit.succeeded(len(applied.changes))
        return applied, first_seq

    def _commit(
        self, position: Position, applied: Applied, deltas: Deltas, letters: list[DeadLetter]
    ) -> None:
        image_parts, position = self._imager.next_parts(position)
        entry = Entry.of(Checkpoint(self._replica.identity, position), applied)
        document = Document(Kind.ENTRY, position.entry, entry.encode())
        journal = image_parts + document.parts(self._context.layout.max_record_bytes["journal"])
        transaction = Transaction(deltas.chunks, letters, journal, position.offsets)
        journal_offset = self._publisher.commit(transaction, self._group)
        if not journal_offset:
            raise RestoreError("Kafka committed a journal entry without giving its offset.")
        self._replica.position = position.after(document.data, journal_offset)
        self._imager.committed(position)

    def _dead_letters(self, batch: Batch, decoded: Decoded) -> list[DeadLetter]:
        size = self._context.layout.max_record_bytes["dead-letter"]
        letters = [DeadLetter.of(batch.messages[i], why, size) for i, why in decoded.rejections]
        if letters and time.monotonic() - self._complained > _COMPLAINT_INTERVAL:
            self._complained = time.monotonic()
            first = "partition {partition}, offset {offset}: {reason}".format(**letters[0].headers)
            self._log.warning(
                "Dead letters: %d in this batch, the first at %s", len(letters), first
            )
        return letters

    def _adopt_partitions(self) -> None:
        """A new application starts at each log's start; a partition added later, at offset 0."""
        reader, stored = self._reader, self._replica.position.offsets
        # The last owner may have seen partitions that this worker has not noticed yet.
        new = {*self._context.input_partitions(self._state.number), *stored} - set(reader.positions)
        if new:
            reader.start_at({p: stored.get(p, 0) if stored else reader.bounds(p)[0] for p in new})
