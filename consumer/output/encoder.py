"""Encodes core changes as the deltas of the output topic, and ring changes as ring records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from consumer.output._delta_writer import DeltaWriter
from consumer.output._ring_writer import RingWriter
from consumer.output._syntax import JsonSyntax, Syntax
from consumer.settings import GraphRules, Output
from consumer.values.citations import SourceName
from consumer.values.fields import NO_TIME
from consumer.values.record_batch import RecordBatch
from maintainer import Applied, Changes, Column, Events, Op, Page, RingChanges

CHUNK = 10_000
"""The most changes that are encoded into one batch."""


_OP_NAMES = [op.name.lower().encode() for op in Op]


@dataclass(frozen=True)
class Deltas:
    """The output records for some core changes, as an iterable of batches.

    Nothing is encoded until it is iterated, so the work falls to the thread that sends the records.
    It can be iterated again, as when a transaction is sent again, but by one thread at a time.
    """

    count: int
    """The number of records, not counting tombstones."""
    _changes: int
    _writer: DeltaWriter

    def __iter__(self) -> Iterator[RecordBatch]:
        return (self._writer.write(at, at + CHUNK) for at in range(0, self._changes, CHUNK))


def shown_times(events: Events, rules: GraphRules) -> Column:
    """Return each event's time as output records give it.

    That is 0 for an event with no time. For an expiry, it is when the edge's window ended.
    """
    times = np.where(events.time == NO_TIME, 0, events.time)
    if rules.window_ms:
        expired = np.flatnonzero(events.op == Op.EXPIRE)
        sources = 0 if events.source is None else events.source[expired]
        times[expired] += np.array(rules.windows_ms)[sources]
    return times


class Encoder:
    """An encoder of core changes as deltas, which applies --emit, --min-core and --tombstones.

    A unit's leader has one, and so do `replay` and `seed`. It keeps no state between calls, and
    writes JSON unless it is given another `syntax`.
    """

    def __init__(self, output: Output, rules: GraphRules, syntax: Syntax | None = None) -> None:
        self._syntax = syntax or JsonSyntax()
        self._output = output
        self._rules = rules

    def encode(self, applied: Applied, first_seq: int) -> Deltas:
        """Return the deltas for a batch that was applied, whose first event has `first_seq`."""
        changes = applied.changes.net() if self._output.emit == "net" else applied.changes
        events = replace(applied.events, time=shown_times(applied.events, self._rules))
        return self._deltas(changes, events, first_seq, _OP_NAMES)

    def encode_seed(self, page: Page, time: int) -> Deltas:
        """Return a delta from core 0 for each vertex in a page, with the op `seed`."""
        rows = np.arange(len(page.ids))
        # Like remove_vertex, a seed names `u` alone. So it borrows that op, under its own name.
        ops = np.full(len(rows), Op.REMOVE_VERTEX, np.uint8)
        events = Events(ops, page.ids.take(rows.repeat(2)), np.full(len(rows), time))
        changes = Changes(rows, page.ids, np.zeros_like(page.cores), page.cores)
        return self._deltas(changes, events, 1, [b"seed"] * len(Op))

    def _deltas(
        self, changes: Changes, events: Events, first_seq: int, names: list[bytes]
    ) -> Deltas:
        shown = np.maximum(changes.old, changes.new) >= self._output.min_core
        shown_bytes = shown.view(np.uint8)
        scoped, tombstones = self._rules.scoped, self._output.tombstones
        writer = DeltaWriter(
            self._syntax, changes, events, shown_bytes, first_seq, names, scoped, tombstones
        )
        return Deltas(int(np.count_nonzero(shown)), len(changes), writer)


def ring_prefix(shard: int | None) -> str:
    """Return what a shard's ring ids start with, such as `3-`. Each shard numbers its own rings."""
    return "" if shard is None else f"{shard}-"


class RecordStyle(NamedTuple):
    """The settings that shape every ring record or feature record of one encoder."""

    prefix: str
    """What each ring's id starts with."""
    scoped: bool
    """Whether vertex ids start with a graph's name."""
    source_names: Sequence[SourceName]
    """How to cite the records of each source, by the source's number."""
    syntax: Syntax
    links: bool = False
    """Whether ring records have `linked` and `unlinked`."""
    is_extended: bool = False
    """Whether ring records follow ring-links.avsc, and not ring.avsc."""


@dataclass(frozen=True)
class RingRecords:
    """The output records for some ring changes, as an iterable of batches.

    `seqs` and `times` have an item for each change. The records are encoded afresh whenever this is
    iterated, by the thread that does so.
    """

    changes: RingChanges
    seqs: Column
    times: Column
    style: RecordStyle

    def __iter__(self) -> Iterator[RecordBatch]:
        writer = RingWriter(self.style.syntax, self.changes, self.seqs, self.times, self.style)
        return iter(writer.write, None)


class RingEncoder:
    """An encoder of ring changes as output records.

    A unit's leader has one, and so do `rings` and `seed`. It keeps no state between calls, and
    writes JSON unless it is given another `syntax`.
    """

    def __init__(
        self,
        rules: GraphRules,
        shard: int | None = None,
        source_names: Sequence[SourceName] = (),
        syntax: Syntax | None = None,
    ) -> None:
        self._rules = rules
        self._style = RecordStyle(
            ring_prefix(shard),
            rules.scoped,
            source_names,
            syntax or JsonSyntax(),
            rules.links,
            rules.has_extended_rings,
        )

    def encode(self, applied: Applied, first_seq: int) -> RingRecords:
        """Return the ring records for an applied batch, whose first event has `first_seq`."""
        rings, times = applied.rings, applied.rings.event  # with no changes, any empty array does
        if len(rings):
            times = shown_times(applied.events, self._rules)[rings.event]
        return RingRecords(rings, rings.event + first_seq, times, self._style)

    def encode_at(self, rings: RingChanges, seq: int, time: int) -> RingRecords:
        """Return the records for changes that no event caused, as when K is set.

        All of them carry the given `time` and `seq`, which should be that of the last event.
        """
        return RingRecords(rings, np.full(len(rings), seq), np.full(len(rings), time), self._style)
