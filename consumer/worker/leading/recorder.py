"""Makes what a batch did into a transaction, and counts it once that has committed."""

import time
from dataclasses import replace

import numpy as np

from consumer.kafka.bookmark import Bookmark
from consumer.kafka.dead_letters import count_excess
from consumer.kafka.input import marks_of
from consumer.kafka.publisher import Transaction
from consumer.kafka.reader import PARTITION, TIMESTAMP
from consumer.state.checkpoint import Checkpoint
from consumer.state.journal_format import Document, Entry, Kind
from consumer.state.source_state import SourceState
from consumer.values.errors import RestoreError, TooSlowError
from consumer.values.fields import CLOCKLESS
from consumer.values.lanes import partition_of, source_of
from consumer.worker.application import Application
from consumer.worker.intake.batch import Batch
from consumer.worker.leading.committer import Committer
from consumer.worker.leading.effect import Effect
from consumer.worker.leading.imager import Imager
from consumer.worker.leading.notices import Notices
from consumer.worker.leading.outputs import Outputs, Publication
from consumer.worker.unit_state import UnitState


class Recorder:
    """It never sees the replica: it is handed the last checkpoint, and hands back the next."""

    def __init__(
        self,
        application: Application,
        state: UnitState,
        stored: Checkpoint,
        committer: Committer,
        bookmark: Bookmark,
        imager: Imager,
    ) -> None:
        self._application = application
        self._state = state
        self._committer = committer
        self._bookmark = bookmark
        self._imager = imager
        self.outputs = Outputs(application, stored, state.number)
        self._notices = Notices(application, state, stored)

    def record(self, effect: Effect, last: Checkpoint) -> Checkpoint:
        """In one transaction, or in several if it is too large for one."""
        limit, waiting = self._state.batch_limit, [effect]
        while waiting:
            effect = waiting.pop()
            if len(effect.batch) > limit.records:
                effect, rest = effect.split(limit.records)
                waiting.append(rest)
            try:
                last = self._record_whole(effect, last)
            except TooSlowError:
                limit.was_too_slow(len(effect.batch))
                waiting.append(effect)
            self._state.status.beat()
            if waiting and self._application.shutdown.requested():
                raise RestoreError("Stopped in the middle of a batch that was split.")
        return last

    def move_bookmark(self, checkpoint: Checkpoint) -> None:
        topics, position = [source.topic for source in checkpoint.sources], checkpoint.position
        offsets = {
            (topics[source_of(lane)], partition_of(lane)): at
            for lane, at in position.offsets.items()
        }
        self._bookmark.move(offsets, position.entry)

    def _record_whole(self, effect: Effect, last: Checkpoint) -> Checkpoint:
        checkpoint, metrics = self._checkpoint_after(effect, last), self._application.metrics
        with metrics.commit_seconds.time():
            publication = self.outputs.of(effect)
            checkpoint = self._commit(effect, checkpoint, publication)
        self._state.status.committed()
        batch, parsed = effect.batch, effect.batch.parsed
        stamps, rejected = parsed.origins[:, TIMESTAMP], len(parsed.letters)
        metrics.count_records(stamps, parsed.skipped, rejected, batch.absent_sides)
        metrics.count_batch(effect.applied, publication.deltas)
        metrics.count_rings(*publication.ring_changes)
        metrics.count_work(effect.before, effect.after)
        metrics.ignored_edges.inc(effect.ignored)
        topics = [source.topic for source in checkpoint.sources]
        metrics.count_sources(
            topics, source_of(parsed.origins[:, PARTITION]), list(parsed.letters), effect.applied
        )
        self._notices.look(effect)
        self.move_bookmark(checkpoint)
        return checkpoint

    def _checkpoint_after(self, effect: Effect, last: Checkpoint) -> Checkpoint:
        application, batch, before = self._application, effect.batch, last.position
        limit = application.settings.runtime.max_dead_letters
        marks = before.marks | marks_of(batch.parsed.origins)
        latest_time = int(effect.schedule.events.time.max(initial=before.latest_time or CLOCKLESS))
        position = replace(
            before,
            entry=before.entry + 1,
            seq=effect.last_seq,
            offsets=batch.offsets,
            marks={
                lane: mark for lane, mark in marks.items() if mark[0] < batch.offsets.get(lane, 0)
            },
            event_time=effect.schedule.clock.time,
            suspect_time=effect.schedule.clock.suspect,
            latest_time=latest_time if latest_time > CLOCKLESS else None,
            reject_limit=limit,
            dead_letter_topic_id=application.layout.topics["dead-letter"].id,
        )
        identity = last.identity.with_topic_ids(application.topic_ids)
        checkpoint = Checkpoint(identity, self.outputs.recorded_in(position))
        checkpoint = checkpoint.with_sources(self._sources_after(batch, last))
        return effect.retuning.recorded_in(checkpoint) if effect.retuning else checkpoint

    def _sources_after(self, batch: Batch, last: Checkpoint) -> list[SourceState]:
        """It stops the worker if a source's bad records have become a flood."""
        limit, parsed = self._application.settings.runtime.max_dead_letters, batch.parsed
        states = self._application.sources_after(last)
        for number, tables in batch.tables.items():
            # Rejects that were run up under another limit do not stand against this one.
            excess = states[number].excess_rejects if last.position.reject_limit == limit else 0
            if excess or parsed.letters:
                own = parsed.take(np.flatnonzero(source_of(parsed.origins[:, PARTITION]) == number))
                excess = count_excess(excess, own.rejections, len(own), limit, states[number].topic)
            mapping = self._notices.mappings[number]
            states[number] = replace(
                states[number], excess_rejects=excess, mapping=mapping, tables=tables
            )
        return states

    def _commit(
        self, effect: Effect, checkpoint: Checkpoint, publication: Publication
    ) -> Checkpoint:
        batch, limit, started = effect.batch, self._state.batch_limit, time.monotonic()
        image, position = self._imager.next_share(checkpoint.position)
        entry = Entry(
            Checkpoint(checkpoint.identity, position),
            effect.schedule.events,
            effect.schedule.cutoffs,
            effect.retuning.event if effect.retuning else None,
        )
        document = Document(Kind.ENTRY, position.entry, entry.encode())
        parts = document.parts(self._application.layout.max_record_bytes["journal"])
        letters = list(batch.parsed.letters.values())
        transaction = Transaction([*image.records, *parts], publication.outputs, letters)
        may_shrink = len(batch) > 1 or (bool(image.records) and limit.records > 1)
        end = self._committer.commit(transaction, position.journal_offset, may_shrink)

        self._imager.committed(image, position)
        publisher = self._committer.publisher
        changes = len(effect.applied.changes) + len(effect.applied.rings.ids)
        share = (time.monotonic() - started) / publisher.timeout
        limit.succeeded(len(batch), changes, share, publisher.is_throttled)
        return Checkpoint(checkpoint.identity, position.after(document.data, end))
