"""Makes what a batch did into one transaction, and counts it once that has committed."""

import time
from dataclasses import dataclass, replace

from consumer.errors import TooSlowError
from consumer.kafka.bookmark import Bookmark
from consumer.kafka.dead_letters import count_excess
from consumer.kafka.publisher import Output, Transaction
from consumer.kafka.reader import TIMESTAMP
from consumer.storage.checkpoint import Checkpoint
from consumer.storage.journal_format import Document, Entry, Kind
from consumer.storage.replica import Replica
from consumer.worker.application import Application
from consumer.worker.committer import Committer
from consumer.worker.imager import Imager
from consumer.worker.intake import Batch
from consumer.worker.notices import Notices
from consumer.worker.outputs import Outputs, RingSwitch
from consumer.worker.unit_state import UnitState
from maintainer import Applied, Column, Events, Stats


@dataclass(frozen=True)
class Effect:
    """What a batch did. It shares nothing with the graph, which may move on."""

    batch: Batch
    events: Events
    cutoffs: Column | None
    applied: Applied
    first_seq: int
    before: Stats
    after: Stats
    switch: RingSwitch


class Recorder:
    def __init__(
        self,
        application: Application,
        state: UnitState,
        replica: Replica,
        committer: Committer,
        bookmark: Bookmark,
        imager: Imager,
    ) -> None:
        self._application = application
        self._state = state
        self._replica = replica
        self._committer = committer
        self._bookmark = bookmark
        self._imager = imager
        self.outputs = Outputs(application, replica, state.number)
        self._notices = Notices(application, state.number, replica.position)

    def checkpoint_after(self, batch: Batch) -> Checkpoint:
        """Call it once this batch is applied, and the one before it is committed."""
        limit, last = self._application.settings.runtime.max_dead_letters, self._replica.position
        # Rejects that were run up under another limit do not stand against this one.
        excess = last.excess_rejects if last.reject_limit == limit else 0
        position = replace(
            last,
            offsets=batch.offsets,
            marks=batch.marks,
            excess_rejects=count_excess(excess, batch.parsed.rejections, len(batch), limit),
            reject_limit=limit,
            partitions=self.outputs.partitions,
            mapping=self._notices.mapping,
        )
        return self._replica.next_checkpoint(position, self._application.layout.topic_ids)

    def record(self, effect: Effect, checkpoint: Checkpoint) -> None:
        """It does not read the graph, so another thread may be applying the next batch."""
        metrics, batch, parsed = self._application.metrics, effect.batch, effect.batch.parsed
        with metrics.commit_seconds.time():
            outputs, deltas = self.outputs.of(effect.applied, effect.first_seq)
            self._commit(effect, checkpoint, [*effect.switch.outputs, *outputs])
        self._state.status.committed()
        stamps, rejected = parsed.origins[:, TIMESTAMP], len(parsed.letters)
        metrics.count_records(stamps, parsed.skipped, rejected, batch.absent_sides)
        metrics.count_batch(effect.applied, deltas)
        metrics.count_rings(effect.applied.rings, effect.switch.changes)
        metrics.count_work(effect.before, effect.after)
        self._notices.look(parsed, effect.before, effect.after)
        self.move_bookmark()

    def move_bookmark(self) -> None:
        self._bookmark.move(self._replica.position.offsets, self._replica.position.entry)

    def _commit(self, effect: Effect, checkpoint: Checkpoint, outputs: list[Output]) -> None:
        batch, limit, started = effect.batch, self._state.batch_limit, time.monotonic()
        image_parts, position = self._imager.next_parts(checkpoint.position)
        entry = Entry(Checkpoint(checkpoint.identity, position), effect.events, effect.cutoffs)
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
        changes = len(effect.applied.changes) + len(effect.applied.rings.ids)
        share = (time.monotonic() - started) / publisher.timeout
        limit.succeeded(len(batch), changes, share, publisher.is_throttled)
