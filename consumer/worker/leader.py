"""The active worker's loop: input -> decode -> apply -> encode -> one transaction -> snapshot."""

import time
from dataclasses import replace

from consumer import logs
from consumer.errors import RestoreError, TooSlowError
from consumer.kafka.bookmark import Bookmark
from consumer.kafka.dead_letters import DeadLetter, count_excess
from consumer.kafka.publisher import Output, Transaction
from consumer.kafka.reader import TIMESTAMP
from consumer.records.encoder import Encoder
from consumer.storage.checkpoint import Checkpoint, Position
from consumer.storage.journal_format import Document, Entry, Kind
from consumer.storage.replica import Replica
from consumer.worker.application import Application
from consumer.worker.committer import Committer
from consumer.worker.idle_clock import IdleClock
from consumer.worker.imager import Imager
from consumer.worker.intake import Batch, Intake
from consumer.worker.shutdown import POLL
from consumer.worker.snapshotter import Snapshotter
from consumer.worker.spread import Spread
from consumer.worker.unit_state import UnitState
from maintainer import Applied, Events, TooManyChangesError

_COMPLAINT_INTERVAL = 10.0


class Leader:
    def __init__(
        self,
        application: Application,
        state: UnitState,
        replica: Replica,
        intake: Intake,
        committer: Committer,
        bookmark: Bookmark,
        imager: Imager,
    ) -> None:
        self._application = application
        self._state = state
        self._replica = replica
        self._intake = intake
        self._committer = committer
        self._bookmark = bookmark
        self._imager = imager
        settings = application.settings
        self._encoder = Encoder(settings.output, settings.semantics)
        self._idle_clock = IdleClock(settings.runtime.window_idle)
        self._spread = Spread(application, replica.position)
        self._metrics = application.metrics
        self._log = logs.for_unit(__name__, state.number)
        self._complained = float("-inf")

    def run(self, snapshots: Snapshotter) -> None:
        """Publish until the worker stops, or the group gives the unit to another."""
        state, replica, intake = self._state, self._replica, self._intake
        self._imager.trim(replica.position)
        while state.lease.is_set() and not self._application.shutdown.requested():
            self._bookmark.move(replica.position.offsets, replica.position.entry)
            batch = intake.poll(state.batch_limit.records, 0 if self._imager.has_parts else POLL)
            quiet = self._idle_clock.is_due(len(batch.parsed.events) > 0, intake.input.lagging)
            state.status.role = "active"
            state.status.has_input(len(batch) > 0 or intake.is_holding)
            moved = len(batch) > 0 or batch.offsets != replica.position.offsets
            if moved or quiet or self._imager.has_parts:
                self._process(batch, quiet)
            snapshots.take_if_due()
            self._imager.start_if_due(replica)
            self._spread.warn_of_new_partitions()
            state.status.show(replica, intake.input.lag(batch.offsets))
            state.status.beat()
        self._bookmark.move(replica.position.offsets, replica.position.entry)

    def _process(self, batch: Batch, quiet: bool) -> None:
        graph, excess = self._replica.graph, self._count_excess(batch)
        events = self._idle_clock.tick(graph.clock) if quiet else batch.parsed.events
        with self._state.changing():
            before = graph.maintainer.stats
            with self._metrics.maintain_seconds.time():
                applied, first_seq = self._apply(events, batch)
            with self._metrics.commit_seconds.time():
                deltas = self._encoder.encode(applied, first_seq)
                outputs = [self._spread.output("output", deltas)]
                self._commit(self._next_position(batch, excess), applied, outputs, batch)

        self._state.status.committed()
        stamps, letters = batch.parsed.origins[:, TIMESTAMP], list(batch.parsed.letters.values())
        self._metrics.count_records(stamps, batch.parsed.skipped, len(letters))
        self._metrics.count_batch(applied, deltas.count)
        self._metrics.count_work(before, graph.maintainer.stats)
        self._complain_of(letters)

    def _count_excess(self, batch: Batch) -> int:
        """A count that was run up under another limit does not stand against this one."""
        limit, last = self._application.settings.runtime.max_dead_letters, self._replica.position
        excess = last.excess_rejects if last.reject_limit == limit else 0
        return count_excess(excess, batch.parsed.rejections, len(batch), limit)

    def _apply(self, events: Events, batch: Batch) -> tuple[Applied, int]:
        limit = self._state.batch_limit
        try:
            return self._replica.graph.apply(events, limit.max_changes(len(batch)))
        except TooManyChangesError as error:
            limit.overflowed(int(batch.parsed.records[error.events]))
            raise RestoreError("A batch changed too many cores, and will be split.") from None

    def _next_position(self, batch: Batch, excess: int) -> Position:
        return replace(
            self._replica.next_position(),
            offsets=batch.offsets,
            marks=batch.marks,
            excess_rejects=excess,
            reject_limit=self._application.settings.runtime.max_dead_letters,
            partitions=self._spread.partitions,
        )

    def _commit(
        self, position: Position, applied: Applied, outputs: list[Output], batch: Batch
    ) -> None:
        replica, limit, started = self._replica, self._state.batch_limit, time.monotonic()
        replica.learn_topic_ids(self._application.layout.topic_ids)
        image_parts, position = self._imager.next_parts(position)
        entry = Entry.of(Checkpoint(replica.identity, position), applied)
        document = Document(Kind.ENTRY, position.entry, entry.encode())
        journal = image_parts + document.parts(self._application.layout.max_record_bytes["journal"])
        transaction = Transaction(journal, outputs, list(batch.parsed.letters.values()))
        may_shrink = len(batch) > 1 or (bool(image_parts) and limit.records > 1)
        try:
            end = self._committer.commit(transaction, position.journal_offset, may_shrink)
        except TooSlowError:
            limit.was_too_slow(len(batch))
            raise
        replica.position = position.after(document.data, end)
        self._imager.committed(position)
        publisher = self._committer.publisher
        share = (time.monotonic() - started) / publisher.timeout
        limit.succeeded(len(batch), len(applied.changes), share, publisher.is_throttled)

    def _complain_of(self, letters: list[DeadLetter]) -> None:
        if letters and time.monotonic() - self._complained > _COMPLAINT_INTERVAL:
            self._complained = time.monotonic()
            first = "partition {partition}, offset {offset}: {reason}".format(**letters[0].headers)
            self._log.warning(
                "Dead letters: %d in this batch, the first at %s", len(letters), first
            )
