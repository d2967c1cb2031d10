"""Chooses which core changes become output records, and encodes them a chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from consumer.records._delta_writer import DeltaWriter
from consumer.records._syntax import JsonSyntax, Syntax
from consumer.records.batch import RecordBatch
from consumer.settings import Output, Semantics
from consumer.values.fields import NO_TIME
from maintainer import Applied, Changes, Column, Events, Op, Page

CHUNK = 10_000

Chunk = tuple[list[Any], list[bytes | None]]

_OP_NAMES = [op.name.lower().encode() for op in Op]


@dataclass(frozen=True)
class Deltas:
    """Output records, written a batch at a time whenever they are iterated."""

    count: int
    """Without tombstones."""
    _changes: int
    _writer: DeltaWriter

    def __iter__(self) -> Iterator[RecordBatch]:
        return (self._writer.write(at, at + CHUNK) for at in range(0, self._changes, CHUNK))

    @property
    def chunks(self) -> Iterator[Chunk]:
        """The same, as lists of keys and values."""
        return ((batch.keys(), batch.values()) for batch in self)


def shown_times(events: Events, semantics: Semantics) -> Column:
    """As output records give them: 0 for none, and for an expiry, when its window ended."""
    times = np.where(events.time == NO_TIME, 0, events.time)
    if semantics.window:
        expired = np.flatnonzero(events.op == Op.EXPIRE)
        sources = 0 if events.source is None else events.source[expired]
        times[expired] += np.array(semantics.windows_ms)[sources]
    return times


class Encoder:
    def __init__(self, output: Output, semantics: Semantics, syntax: Syntax | None = None) -> None:
        self._syntax = syntax or JsonSyntax()
        self._output = output
        self._semantics = semantics

    def encode(self, applied: Applied, first_seq: int) -> Deltas:
        changes = applied.changes.net() if self._output.emit == "net" else applied.changes
        events = replace(applied.events, time=shown_times(applied.events, self._semantics))
        return self._deltas(changes, events, first_seq, _OP_NAMES)

    def encode_seed(self, page: Page, time: int) -> Deltas:
        """A record from 0 for each vertex. Like a remove_vertex, its event names `u` alone."""
        rows = np.arange(len(page.ids))
        ops = np.full(len(rows), Op.REMOVE_VERTEX, np.uint8)
        events = Events(ops, page.ids.take(rows.repeat(2)), np.full(len(rows), time))
        changes = Changes(rows, page.ids, np.zeros_like(page.cores), page.cores)
        return self._deltas(changes, events, 1, [b"seed"] * len(Op))

    def _deltas(
        self, changes: Changes, events: Events, first_seq: int, names: list[bytes]
    ) -> Deltas:
        shown = np.maximum(changes.old, changes.new) >= self._output.min_core
        scoped, tombstones = bool(self._semantics.graph_field), self._output.tombstones
        writer = DeltaWriter(
            self._syntax,
            changes,
            events,
            shown.view(np.uint8),
            first_seq,
            names,
            scoped,
            tombstones,
        )
        return Deltas(int(np.count_nonzero(shown)), len(changes), writer)
