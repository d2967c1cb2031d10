"""Defines the batch, which carries records from the decoder to the graph and on to the output."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from consumer.input.mapping.decoder import Decoded
from consumer.settings import GraphRules
from consumer.values.citations import origins_in_topic
from consumer.values.partitions import OFFSET, PARTITION, SOURCE, InputPartition, first_offsets
from consumer.values.record_batch import DeadLetter, RecordBatch
from maintainer import Applied, Column, CoreMaintainer, Events, Ids, RingChanges

_NOTHING_APPLIED = CoreMaintainer().apply(Events.concatenate([]))


class SettingsEvent(NamedTuple):
    """Holds what a standby needs, besides the new rules, to repeat a change of rules."""

    removed: Ids
    """The vertices that a new ignore list removes."""
    time: int


class RuleChange(NamedTuple):
    """Records what a change of rules did to a graph, in three steps in their order."""

    rules: GraphRules
    event: SettingsEvent | None
    wall_clock: int
    seq_before: int
    ended: RingChanges | None
    """If K changes, the rings of the old K end."""
    applied: Applied | None
    """Unless only K changes, one event brings the edges into line with the rules."""
    formed: RingChanges | None
    """If K changes, the rings of the new K form."""


class Work(NamedTuple):
    """Counts the graph's work on a batch, for metrics and warnings. `Stats` defines the terms."""

    visited: int = 0
    reorders: int = 0
    overwritten: int = 0
    meetings: int = 0
    crowd_cuts: int = 0


@dataclass(frozen=True, eq=False)
class Batch:
    """Holds decoded input records with their events, and later what those did to the graph.

    A batch never changes: each stage returns a new one with more filled in. It shares nothing with
    the graph, so one thread can commit it while another applies the next. `len` counts records.
    """

    origins: Column
    """Where each record came from. `values.partitions` names the columns."""
    events: Events
    records: Column
    """For each event, the row of its record. These never fall."""
    letters: dict[int, DeadLetter] = field(default_factory=dict)
    """The records that were rejected, by row and in order."""
    unreadable_ids: int = 0
    """How many values a form of --normalize could not read."""
    absent_sides: int = 0
    """How many edges were not made, because one side was null or absent."""
    tags: RecordBatch | None = None
    """Each record's key and --feature-id. A batch that has them is applied with features."""

    # The worker's intake fills these in.
    offsets: dict[InputPartition, int] = field(default_factory=dict)
    """The next offset to read in every input partition, once this batch is done."""
    tables: dict[int, list[str]] = field(default_factory=dict)
    """The tables that each source's changes have named so far, as `SourceState` stores them."""
    more_held: bool = False
    """Whether other records have been fetched, and wait for their turn."""
    more_coming: bool = False
    """Whether a source with event time has, or may have, records that are not decoded yet."""

    # `LiveGraph.apply` fills these in.
    applied: Applied = _NOTHING_APPLIED
    first_seq: int = 1
    """The `seq` of the first event in `applied`."""
    clocks: Column | None = None
    """If it is kept, event time before the batch and after each event; see `EventClock`."""
    work: Work = field(default_factory=Work)
    rule_change: RuleChange | None = None
    """A change of the graph's rules that came just before the events, and commits with them."""

    @staticmethod
    def of(decoded: Decoded, origins: Column, source: int, rules: GraphRules) -> "Batch":
        """Make a batch of one source's records, whose events then name their source and record."""
        placed = np.empty((len(origins), SOURCE + 1), np.int64)
        placed[:, :SOURCE], placed[:, SOURCE] = origins, source
        events = decoded.events
        if rules.evidence:
            cited = origins_in_topic(origins[:, PARTITION], origins[:, OFFSET])
            events = replace(events, origin=cited[decoded.records])
        if len(rules.sources) > 1:
            events = replace(events, source=np.full(len(events), source, np.uint8))
        return Batch(placed, events, decoded.records, tags=decoded.tags)

    @staticmethod
    def of_lines(decoded: Decoded, lines: Column, source: int, rules: GraphRules) -> "Batch":
        """Make a batch of the records on these lines of a file."""
        origins = np.zeros((len(lines), SOURCE), np.int64)
        origins[:, OFFSET] = lines
        return Batch.of(decoded, origins, source, rules)

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def last_seq(self) -> int:
        return self.first_seq + len(self.applied.events) - 1

    @property
    def skipped(self) -> int:
        """Return how many records are valid, but give no event."""
        with_events = np.count_nonzero(np.bincount(self.records)[: len(self)])
        return len(self) - int(with_events) - len(self.letters)

    def rows_by_source(self) -> dict[int, Column | slice]:
        """Return the rows of each source that has records here."""
        sources = self.origins[:, SOURCE]
        numbers = np.flatnonzero(np.bincount(sources)).tolist()
        if len(numbers) == 1:
            return {numbers[0]: slice(None)}
        return {number: np.flatnonzero(sources == number) for number in numbers}

    def split(self, row: int) -> tuple["Batch", "Batch"]:
        """Cut the batch before a record, as if its two parts had been batches all along."""
        at, end = int(self.records.searchsorted(row)), len(self.events)
        head = replace(self._between(0, row, 0, at), more_held=True, more_coming=True)
        tail = self._between(row, len(self), at, end)
        unread = {
            InputPartition(source, partition): offset
            for source, rows in tail.rows_by_source().items()
            for partition, offset in first_offsets(tail.origins[rows]).items()
        }
        head = replace(head, offsets=self.offsets | unread)
        return head, replace(
            tail,
            absent_sides=0,
            unreadable_ids=0,
            first_seq=head.last_seq + 1,
            work=Work(),
            rule_change=None,
        )

    def _between(self, first_row: int, end_row: int, first_event: int, end_event: int) -> "Batch":
        """Return the part of the batch with this range of records, and this range of events."""
        is_applied = self.applied is not _NOTHING_APPLIED
        rejected = (row for row in self.letters if first_row <= row < end_row)
        return replace(
            self,
            origins=self.origins[first_row:end_row],
            events=self.events.take(np.arange(first_event, end_event)),
            records=self.records[first_event:end_event] - first_row,
            letters={row - first_row: self.letters[row] for row in rejected},
            tags=None if self.tags is None else self.tags.take(slice(first_row, end_row)),
            applied=self.applied.between(first_event, end_event) if is_applied else self.applied,
            clocks=None if self.clocks is None else self.clocks[:, first_event : end_event + 1],
        )

    def take(self, rows: Column) -> "Batch":
        """Return these records, in this order, with their events, dead letters and tags alone."""
        counts = np.bincount(self.records, minlength=len(self))
        origins = self.origins.take(rows, axis=0)
        tags = None if self.tags is None else self.tags.take(rows).compact()
        if (counts == 1).all():
            return Batch(origins, self.events.take(rows), np.arange(len(rows)), tags=tags)
        old_starts = (counts.cumsum() - counts)[rows]
        counts = counts[rows]
        new_starts = counts.cumsum() - counts
        records = np.arange(len(rows)).repeat(counts)
        events = np.arange(len(records)) + (old_starts - new_starts)[records]
        rejected = np.flatnonzero(np.isin(rows, list(self.letters))).tolist()
        letters = {at: self.letters[rows[at]] for at in rejected}
        return Batch(origins, self.events.take(events), records, letters, tags=tags)

    @staticmethod
    def concatenate(parts: Sequence["Batch"]) -> "Batch":
        """Join batches that have only been decoded. No parts give an empty batch."""
        if len(parts) == 1:
            return parts[0]
        firsts = np.cumsum([0, *map(len, parts)]).tolist()
        placed = list(zip(firsts, parts, strict=False))
        tags = [part.tags for part in parts if part.tags is not None]
        return Batch(
            np.concatenate(
                [np.empty((0, SOURCE + 1), np.int64), *(part.origins for part in parts)]
            ),
            Events.concatenate([part.events for part in parts]),
            np.concatenate([np.empty(0, np.int64), *(p.records + first for first, p in placed)]),
            {first + row: letter for first, p in placed for row, letter in p.letters.items()},
            tags=RecordBatch.concatenate(tags) if tags else None,
        )
