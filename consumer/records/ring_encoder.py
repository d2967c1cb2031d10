"""Ring changes as output records."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from consumer.records._ring_writer import RingWriter
from consumer.records.batch import RecordBatch
from consumer.records.encoder import shown_times
from consumer.settings import Semantics
from maintainer import Applied, Column, RingChanges


def ring_prefix(shard: int | None) -> str:
    """Each shard numbers its own rings."""
    return "" if shard is None else f"{shard}-"


@dataclass(frozen=True)
class RingRecords:
    """They are written a batch at a time, whenever they are iterated."""

    changes: RingChanges
    seqs: Column
    times: Column
    prefix: str
    scoped: bool

    def __iter__(self) -> Iterator[RecordBatch]:
        writer = RingWriter(self.changes, self.seqs, self.times, self.prefix.encode(), self.scoped)
        return iter(writer.write, None)


class RingEncoder:
    def __init__(self, semantics: Semantics, shard: int | None = None) -> None:
        self._window_ms = semantics.window_ms
        self._style = ring_prefix(shard), bool(semantics.graph_field)

    def encode(self, applied: Applied, first_seq: int) -> RingRecords:
        rings = applied.rings
        times = (
            shown_times(applied.events, self._window_ms)[rings.event] if len(rings) else rings.event
        )
        return RingRecords(rings, rings.event + first_seq, times, *self._style)

    def encode_at(self, rings: RingChanges, seq: int, time: int) -> RingRecords:
        """Changes that no event caused, as when K is set. They carry the last event's seq."""
        return RingRecords(rings, np.full(len(rings), seq), np.full(len(rings), time), *self._style)
