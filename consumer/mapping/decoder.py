"""A batch of records becomes one batch of events, and a reason for each record left out."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from consumer.formats._framing import Framing
from consumer.formats._json import JsonFormat
from consumer.mapping._mapper import Mapper
from consumer.mapping.audit import Audit
from consumer.mapping.rules import Rules
from consumer.records.batch import RecordBatch
from consumer.registry.schemas import Registry
from consumer.settings import Records, Semantics
from consumer.values.fields import LATEST, NO_TIME
from maintainer import Column, Events


class Rejection(NamedTuple):
    record: int
    reason: str


class Past(NamedTuple):
    """What the records before a decoder's first have left behind."""

    has_old_names: bool = False
    """The application began before format 3, and names its rows as it did then."""
    tables: Sequence[str] = ()


NO_PAST = Past()


@dataclass(frozen=True)
class Decoded:
    events: Events
    records: Column
    """For each event, the index of its record."""
    rejections: list[Rejection]
    skipped: int
    """Records that are valid but hold no event, such as null values."""
    absent_sides: int = 0
    """Edges that were not made, as a side was null or absent."""
    taken: int = 0
    """How many records were read: all of them, unless they gave `max_events`."""


class Decoder:
    """Records are JSON or in a registry's framing, unless a `format` is given.

    `fast` is accepted from older callers, and changes nothing: every record takes one path.
    """

    def __init__(
        self,
        settings: Records,
        semantics: Semantics,
        *,
        fast: bool = True,
        clock: Callable[[], float] = time.time,
        format: Any = None,
        registry: Registry | None = None,
        bipartite: bool = False,
        past: Past = NO_PAST,
        topic: str | None = None,
    ) -> None:
        self.rules = Rules.of(settings, semantics, bipartite)
        if registry is None and settings.schema_registry:
            registry = Registry(settings, topic=topic)
        self.registry = registry
        # A path may name Kafka Connect's wrapper itself.
        wrapped = (
            str(path).startswith(("payload.", "schema.")) for path in self.rules.named_paths()
        )
        unwraps = self.rules.debezium or not any(wrapped)
        format = format or Framing(JsonFormat(unwraps), self.registry)
        for_keys = registry and registry.for_keys()
        self._mapper = Mapper(self.rules, format, bool(semantics.window), for_keys, past)
        self.explain = self._mapper.explain
        self.audit = Audit(self._mapper, self.rules, bool(semantics.window))
        self._semantics = semantics
        self._clock = clock

    @property
    def tables(self) -> list[str]:
        """The first two that the records have been changes of."""
        return [name.decode() for name in self._mapper.changes.tables]

    def failures(self) -> dict[str, int]:
        """By each --where, how many records have failed it."""
        return {found.test.text: found.failed for found in self._mapper.filters}

    def decode(
        self,
        values: RecordBatch | Sequence[bytes | None],
        timestamps: Column | None = None,
        refused_graphs: Mapping[bytes, str] | None = None,
        max_events: int = sys.maxsize >> 16,
    ) -> Decoded:
        """`timestamps` stand in for missing times. A refused graph's records are rejected."""
        batch = values if isinstance(values, RecordBatch) else RecordBatch.of(values)
        latest = LATEST
        if self._semantics.window:
            latest = int((self._clock() + self._semantics.max_future) * 1000)
        mapped = self._mapper.run(batch, latest, refused_graphs, max_events)
        events, records, rejections, absent, taken = mapped
        self.audit.look(batch.take(slice(taken)), events)
        if timestamps is not None:
            untimed = events.time == NO_TIME
            events.time[untimed] = timestamps[records[untimed]].clip(max=latest)
        skipped = taken - int(np.count_nonzero(np.diff(records, prepend=-1))) - len(rejections)
        return Decoded(events, records, [*map(Rejection._make, rejections)], skipped, absent, taken)
