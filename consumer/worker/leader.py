"""The active worker's loop: input -> decode -> apply -> encode -> one transaction -> snapshot."""

import time
from dataclasses import replace

from consumer.errors import RestoreError, TooSlowError
from consumer.kafka.bookmark import Bookmark
from consumer.kafka.dead_letters import count_excess
from consumer.kafka.publisher import Output, Transaction
from consumer.kafka.reader import TIMESTAMP
from consumer.storage.checkpoint import Checkpoint, Position
from consumer.storage.journal_format import Document, Entry, Kind
from consumer.storage.replica import Replica
from consumer.worker.application import Application
from consumer.worker.committer import Committer
from consumer.worker.idle_clock import IdleClock
from consumer.worker.imager import Imager
from consumer.worker.intake import Batch, Intake
from consumer.worker.notices import Notices
from consumer.worker.outputs import Outputs
from consumer.worker.read_ahead import ReadAhead
from consumer.worker.shutdown import POLL
from consumer.worker.snapshotter import Snapshotter
from consumer.worker.unit_state import UnitState
from maintainer import Applied, Column, Events, TooManyChangesError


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
        self._outputs = Outputs(application, replica, state.number)
        self._notices = Notices(application, state.number, replica.position)
        self._idle_clock = IdleClock(application.settings.runtime.window_idle)
        self._metrics = application.metrics

    def run(self, snapshots: Snapshotter) -> None:
        """Publish until the worker stops, or the group gives the unit to another."""
        state, replica = self._state, self._replica
        self._imager.trim(replica.position)
        with ReadAhead(self._intake, state.batch_limit) as batches:
            while state.lease.is_set() and not self._application.shutdown.requested():
                self._bookmark.move(replica.position.offsets, replica.position.entry)
                self._step(batches, snapshots)
            self._bookmark.move(replica.position.offsets, replica.position.entry)

    def _step(self, batches: ReadAhead, snapshots: Snapshotter) -> None:
        status, replica, imager = self._state.status, self._replica, self._imager
        batch = batches.poll(0 if imager.has_parts else POLL / 10 if imager.is_writing else POLL)
        quiet = self._idle_clock.is_due(len(batch.parsed.events) > 0, batch.more_coming)
        status.has_input(len(batch) > 0 or batch.more_held)
        moved = len(batch) > 0 or batch.offsets != replica.position.offsets
        if moved or quiet or imager.has_parts or self._outputs.must_switch_rings:
            self._process(batch, quiet)
        imager.start_if_due(replica)
        snapshots.take_if_due()
        self._outputs.warn_of_new_partitions()
        status.show(replica, self._intake.input.lag(batch.offsets))
        status.role = "active"
        status.beat()

    def _process(self, batch: Batch, quiet: bool) -> None:
        graph, parsed, position = self._replica.graph, batch.parsed, self._position_after(batch)
        given = self._idle_clock.tick(graph.clock) if quiet else parsed.events
        with self._state.changing():
            before = graph.maintainer.stats
            with self._metrics.maintain_seconds.time():
                opening, position = self._outputs.switch_rings(position)
                switched = graph.maintainer.ring_changes if opening else None
                events, cutoffs = graph.schedule(given, None if quiet else parsed.records)
                applied, first_seq = self._apply(events, cutoffs, batch)
            with self._metrics.commit_seconds.time():
                outputs, deltas = self._outputs.of(applied, first_seq)
                topic_ids = self._application.layout.topic_ids
                checkpoint = self._replica.next_checkpoint(position, topic_ids)
                self._commit(Entry(checkpoint, events, cutoffs), opening + outputs, batch, applied)

        self._state.status.committed()
        stamps, rejected = parsed.origins[:, TIMESTAMP], len(parsed.letters)
        self._metrics.count_records(stamps, parsed.skipped, rejected, batch.absent_sides)
        self._metrics.count_batch(applied, deltas)
        self._metrics.count_rings(applied.rings, switched)
        self._metrics.count_work(before, graph.maintainer.stats)
        self._notices.look(parsed, before, graph.maintainer.stats)

    def _position_after(self, batch: Batch) -> Position:
        """Rejects that were run up under another limit do not stand against this one."""
        limit, last = self._application.settings.runtime.max_dead_letters, self._replica.position
        excess = last.excess_rejects if last.reject_limit == limit else 0
        return replace(
            last,
            offsets=batch.offsets,
            marks=batch.marks,
            excess_rejects=count_excess(excess, batch.parsed.rejections, len(batch), limit),
            reject_limit=limit,
            partitions=self._outputs.partitions,
            mapping=self._notices.mapping,
        )

    def _apply(self, events: Events, cutoffs: Column | None, batch: Batch) -> tuple[Applied, int]:
        limit = self._state.batch_limit
        try:
            return self._replica.graph.run(events, cutoffs, limit.max_changes(len(batch)))
        except TooManyChangesError as error:
            limit.overflowed(int(batch.parsed.records[error.events]))
            raise RestoreError("A batch changed too many cores, and will be split.") from None

    def _commit(self, entry: Entry, outputs: list[Output], batch: Batch, applied: Applied) -> None:
        limit, started = self._state.batch_limit, time.monotonic()
        image_parts, position = self._imager.next_parts(entry.checkpoint.position)
        entry = replace(entry, checkpoint=Checkpoint(entry.checkpoint.identity, position))
        document = Document(Kind.ENTRY, position.entry, entry.encode())
        journal = image_parts + document.parts(self._application.layout.max_record_bytes["journal"])
        transaction = Transaction(journal, outputs, list(batch.parsed.letters.values()))
        may_shrink = len(batch) > 1 or (bool(image_parts) and limit.records > 1)
        try:
            end = self._committer.commit(transaction, position.journal_offset, may_shrink)
        except TooSlowError:
            limit.was_too_slow(len(batch))
            raise
        self._replica.position = position.after(document.data, end)
        self._imager.committed(position)
        publisher = self._committer.publisher
        changes = len(applied.changes) + len(applied.rings.ids)
        share = (time.monotonic() - started) / publisher.timeout
        limit.succeeded(len(batch), changes, share, publisher.is_throttled)
