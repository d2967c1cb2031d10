"""Turns an applied batch into a transaction, commits it, and then counts and reports it."""

from dataclasses import dataclass, replace

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.event_clock import EventClock
from consumer.engine.live_graph import cutoffs_of
from consumer.kafka.interfaces import Bookmarks
from consumer.kafka.publisher import Transaction
from consumer.state.checkpoint import Checkpoint, SourceState
from consumer.state.journal_format import Document, Entry, Kind
from consumer.values.errors import DeadLetterFloodError, RestoreError, TooSlowError
from consumer.values.fields import CLOCKLESS
from consumer.values.partitions import SOURCE
from consumer.worker.application import Application
from consumer.worker.intake.source_intake import marks_of
from consumer.worker.leading.committer import Committer
from consumer.worker.leading.imager import Imager
from consumer.worker.leading.notices import Notices
from consumer.worker.leading.outputs import Outputs, Publication
from consumer.worker.unit_state import UnitState


@dataclass
class Recorder:
    """Commits batches for the leader, on its thread or on the commit thread, one at a time.

    The unit makes one when it starts to lead. Calls block and raise as the `Committer` does.

    It never sees the graph, which may be a batch ahead. It is handed the last checkpoint, and hands
    back the next.
    """

    application: Application
    state: UnitState
    outputs: Outputs
    committer: Committer
    bookmark: Bookmarks
    imager: Imager
    notices: Notices

    def record(self, batch: Batch, last: Checkpoint) -> Checkpoint:
        """Commit a batch in one transaction, or in several if it is too large for one."""
        limit, waiting = self.state.batch_limit, [batch]
        while waiting:
            batch = waiting.pop()
            if len(batch) > limit.records:
                batch, rest = batch.split(limit.records)
                waiting.append(rest)
            try:
                last = self._record_whole(batch, last)
            except TooSlowError:
                limit.was_too_slow(len(batch))
                waiting.append(batch)
            self.state.status.beat()
            if waiting and self.state.shutdown.requested():
                raise RestoreError("Stopped in the middle of a batch that was split.")
        return last

    def move_bookmark(self, checkpoint: Checkpoint) -> None:
        """Have the group's offsets follow a checkpoint that has committed."""
        offsets = {
            (source.topic, partition): offset
            for source in checkpoint.sources
            for partition, offset in source.offsets.items()
        }
        self.bookmark.move(offsets, checkpoint.position.entry)

    def _record_whole(self, batch: Batch, last: Checkpoint) -> Checkpoint:
        """Commit a batch in one transaction, count it, and return the new checkpoint."""
        checkpoint, metrics = self._checkpoint_after(batch, last), self.state.metrics
        with metrics.commit_seconds.time():
            publication = self.outputs.of(batch)
            if publication.ring_changes:
                checkpoint = checkpoint.at(ring_entry=checkpoint.position.entry)
            checkpoint = self._commit(batch, checkpoint, publication)
        self.state.status.committed()
        metrics.count_batch(batch, [source.topic for source in checkpoint.sources])
        metrics.count_output(publication.deltas, publication.ring_changes)
        metrics.features.inc(publication.features)
        self.notices.look(batch)
        self.move_bookmark(checkpoint)
        return checkpoint

    def _checkpoint_after(self, batch: Batch, last: Checkpoint) -> Checkpoint:
        """Return the checkpoint that a batch leads to, apart from its place in the journal."""
        before, rules, output = last.position, last.rules, self.application.with_topics(last.output)
        if change := batch.rule_change:
            if change.rules.ring_core != rules.ring_core:
                output = replace(output, rings_since=change.wall_clock)
            rules = change.rules
        clock = EventClock(before.event_time, before.suspect_time)
        if batch.clocks is not None:
            clock = EventClock.of(batch.clocks[:, -1])
        latest_time = int(batch.events.time.max(initial=before.latest_time or CLOCKLESS))
        position = replace(
            before,
            entry=before.entry + 1,
            seq=batch.last_seq,
            event_time=clock.time,
            suspect_time=clock.suspect,
            latest_time=latest_time if latest_time > CLOCKLESS else None,
        )
        identity = last.identity.with_topic_ids(self.application.topic_ids)
        return Checkpoint(identity, rules, self._sources_after(batch, last), output, position)

    def _sources_after(self, batch: Batch, last: Checkpoint) -> list[SourceState]:
        """Return how far a batch takes each source. Stops on a flood of bad records."""
        states, rows = self.application.source_states_after(last), batch.rows_by_source()
        offsets: dict[int, dict[int, int]] = {number: {} for number in batch.tables}
        for (number, partition), offset in batch.offsets.items():
            offsets[number][partition] = offset
        limit = self.application.settings.runtime.max_dead_letters
        for number, own_offsets in offsets.items():
            state = states[number]
            marks = state.marks | (marks_of(batch.origins[rows[number]]) if number in rows else {})
            # The count starts again from 0 when --max-dead-letters changes.
            excess = state.excess_rejects if state.reject_limit == limit else 0
            if excess or batch.letters:
                own = batch.take(np.flatnonzero(batch.origins[:, SOURCE] == number))
                rejections = [
                    (row, letter.headers["reason"]) for row, letter in own.letters.items()
                ]
                excess = count_excess(excess, rejections, len(own), limit, state.topic)
            states[number] = replace(
                state,
                offsets=own_offsets,
                marks={p: mark for p, mark in marks.items() if mark[0] < own_offsets.get(p, 0)},
                excess_rejects=excess,
                reject_limit=limit,
                mapping=self.notices.mappings[number],
                tables=batch.tables[number],
            )
        return states

    def _commit(self, batch: Batch, checkpoint: Checkpoint, publication: Publication) -> Checkpoint:
        """Commit the journal entry, the output and the dead letters, and some of a base image."""
        limit, clock = self.state.batch_limit, self.state.clock
        started = clock.monotonic()
        image, position = self.imager.next_share(checkpoint.position)
        checkpoint = replace(checkpoint, position=position)
        event = batch.rule_change.event if batch.rule_change else None
        entry = Entry(checkpoint, batch.events, cutoffs_of(batch, checkpoint.rules), event)
        document = Document(Kind.ENTRY, position.entry, entry.encode())
        parts = document.parts(self.application.layout.max_record_bytes["journal"])
        letters = list(batch.letters.values())
        transaction = Transaction([*image.records, *parts], publication.outputs, letters)
        may_shrink = len(batch) > 1 or (bool(image.records) and limit.records > 1)
        end = self.committer.commit(transaction, position.journal_offset, may_shrink)
        self.imager.committed(image, position)

        publisher = self.committer.publisher
        changes = len(batch.applied.changes) + len(batch.applied.rings.ids)
        share_of_timeout = (clock.monotonic() - started) / publisher.timeout
        limit.succeeded(len(batch), changes, share_of_timeout, publisher.is_throttled)
        return checkpoint.after(document.data, end)


def count_excess(
    excess: int, rejections: list[tuple[int, str]], records: int, limit: int, topic: str = ""
) -> int:
    """Return by how many bad records outnumber good ones, after a batch of `records`.

    Each bad record adds one to `excess`, and each good one takes one off, down to 0. Raises
    DeadLetterFloodError as soon as the count passes `limit`.
    """
    done = 0
    for record, reason in rejections:
        excess = max(excess - (record - done), 0) + 1
        done = record + 1
        if excess > limit:
            last = f"The last of {topic!r}" if topic else "The last"
            raise DeadLetterFloodError(
                f"Bad records outnumber good ones by more than {limit}, so their batch stays "
                f"unread. {last} was rejected because {reason}. Check --format and the field "
                "names, or raise --max-dead-letters."
            )
    return max(excess - (records - done), 0)
