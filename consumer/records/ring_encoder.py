"""Ring changes as output records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from consumer.records._ring_writer import RingWriter
from consumer.records._syntax import JsonSyntax, Syntax
from consumer.records.batch import RecordBatch
from consumer.records.citations import Citing
from consumer.records.encoder import shown_times
from consumer.settings import Semantics
from maintainer import Applied, Column, RingChanges


def ring_prefix(shard: int | None) -> str:
    """Each shard numbers its own rings."""
    return "" if shard is None else f"{shard}-"


class RingStyle(NamedTuple):
    prefix: str
    scoped: bool
    citings: Sequence[Citing]
    """One for each source."""
    syntax: Syntax


@dataclass(frozen=True)
class RingRecords:
    """They are written a batch at a time, whenever they are iterated."""

    changes: RingChanges
    seqs: Column
    times: Column
    style: RingStyle

    def __iter__(self) -> Iterator[RecordBatch]:
        writer = RingWriter(self.style.syntax, self.changes, self.seqs, self.times, self.style)
        return iter(writer.write, None)


class RingEncoder:
    def __init__(
        self,
        semantics: Semantics,
        shard: int | None = None,
        citings: Sequence[Citing] = (),
        syntax: Syntax | None = None,
    ) -> None:
        self._semantics = semantics
        scoped = bool(semantics.graph_field)
        self._style = RingStyle(ring_prefix(shard), scoped, citings, syntax or JsonSyntax())

    def encode(self, applied: Applied, first_seq: int) -> RingRecords:
        rings, times = applied.rings, applied.rings.event
        if len(rings):
            times = shown_times(applied.events, self._semantics)[rings.event]
        return RingRecords(rings, rings.event + first_seq, times, self._style)

    def encode_at(self, rings: RingChanges, seq: int, time: int) -> RingRecords:
        """Changes that no event caused, as when K is set. They carry the last event's seq."""
        return RingRecords(rings, np.full(len(rings), seq), np.full(len(rings), time), self._style)
