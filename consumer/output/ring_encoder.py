"""Encodes ring changes as the records of the ring topic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from consumer.output._ring_writer import RingWriter
from consumer.output._syntax import JsonSyntax, Syntax
from consumer.output.encoder import shown_times
from consumer.settings import GraphRules
from consumer.values.citations import SourceName
from consumer.values.record_batch import RecordBatch
from maintainer import Applied, Column, RingChanges


def ring_prefix(shard: int | None) -> str:
    """Return what a shard's ring ids start with, such as `3-`. Each shard numbers its own rings."""
    return "" if shard is None else f"{shard}-"


class RingStyle(NamedTuple):
    """The settings that shape every ring record of one encoder."""

    prefix: str
    """What each ring's id starts with."""
    scoped: bool
    """Whether vertex ids start with a graph's name."""
    source_names: Sequence[SourceName]
    """How to cite the records of each source, by the source's number."""
    syntax: Syntax


@dataclass(frozen=True)
class RingRecords:
    """The output records for some ring changes, as an iterable of batches.

    `seqs` and `times` have an item for each change. The records are encoded afresh whenever this is
    iterated, by the thread that does so.
    """

    changes: RingChanges
    seqs: Column
    times: Column
    style: RingStyle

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
        self._style = RingStyle(
            ring_prefix(shard), rules.scoped, source_names, syntax or JsonSyntax()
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
