"""The decoder, which turns a batch of records into events, and says why it left any out."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from consumer.input.formats._framing import Framing
from consumer.input.formats._json import JsonFormat
from consumer.input.mapping._integer_pairs import integer_pairs
from consumer.input.mapping._mapper import Mapper
from consumer.input.mapping.audit import Audit
from consumer.input.mapping.rules import Rules
from consumer.settings import Records, Semantics
from consumer.values.fields import CLOCKLESS, LATEST, NO_TIME
from consumer.values.record_batch import RecordBatch
from consumer.values.times import written_at
from maintainer import Column, Events, Ids, Op

if TYPE_CHECKING:
    from consumer.input.registry.schemas import Registry


class Rejection(NamedTuple):
    """A record that cannot be used: its index in the batch, and the reason."""

    record: int
    reason: str


class Past(NamedTuple):
    """The facts about a source's earlier records that a new decoder must know."""

    has_old_names: bool = False
    """True if the application began before stored format 3, and names its rows as it did then."""
    tables: Sequence[str] = ()
    """The tables that earlier records were changes of, as `Decoder.tables` gave them."""


NO_PAST = Past()


@dataclass(frozen=True)
class Decoded:
    """The result of decoding one batch of records."""

    events: Events
    records: Column
    """For each event, the index of its record."""
    rejections: list[Rejection]
    skipped: int
    """How many records were valid but held no event, such as null values."""
    absent_sides: int = 0
    """How many edges were not made, because a side was null or absent."""
    taken: int = 0
    """How many records were read: all of them, unless they gave `max_events`."""
    unreadable_ids: int = 0
    """How many values a form of --normalize could not read, and so only trimmed."""
    tags: RecordBatch | None = None
    """For features: each record's key, and as its value the text of its --feature-id."""


class Decoder:
    """A reader of one source's records, which turns them into events by the mapping's flags.

    The worker makes one for each source that it reads, and the commands make their own. A decoder
    keeps state between batches, so it is for one thread at a time. Under a backlog that is the
    thread that fetches. A call may wait for the schema registry.

    Records are JSON or in a registry's framing, unless a `format` is given. `fast` is accepted from
    older callers, and changes nothing: every record takes one path. With `tags`, it also gives
    what features need to name each record.
    """

    def __init__(
        self,
        settings: Records,
        semantics: Semantics,
        *,
        fast: bool = True,
        clock: Callable[[], float] = time.time,
        format: Any = None,
        registry: "Registry | None" = None,
        bipartite: bool = False,
        past: Past = NO_PAST,
        topic: str | None = None,
        tags: bool = False,
    ) -> None:
        self.rules = Rules.of(settings, semantics, bipartite)
        if registry is None and settings.schema_registry:
            from consumer.input.registry.schemas import Registry  # files need no HTTP client

            registry = Registry(settings, topic=topic)
        self.registry = registry
        # Kafka Connect's wrapper is left on if a path goes through it, as `payload.id` does.
        wrapped = (
            str(path).startswith(("payload.", "schema.")) for path in self.rules.named_paths()
        )
        unwraps = self.rules.debezium or not any(wrapped)
        format = format or Framing(JsonFormat(unwraps), self.registry)
        timed = semantics.has_event_time
        for_keys = registry and registry.for_keys()
        self._mapper = Mapper(self.rules, format, timed, for_keys, past, tags)
        self.explain = self._mapper.explain
        self.audit = Audit(self._mapper, self.rules, timed)
        self._semantics = semantics
        self._clock = clock

    @property
    def tables(self) -> list[str]:
        """The first two tables that the records have been changes of.

        Two are enough to know that a truncate cannot be followed.
        """
        return [name.decode() for name in self._mapper.changes.tables]

    def failures(self) -> dict[str, int]:
        """Return how many times each --where has failed, keyed by its text."""
        filters = [found for found in self._mapper.filters if found.test.flag == "--where"]
        return {found.test.text: found.failed for found in filters}

    def decode(
        self,
        values: RecordBatch | Sequence[bytes | None],
        timestamps: Column | None = None,
        refused_graphs: Mapping[bytes, str] | None = None,
        max_events: int = sys.maxsize >> 16,  # no limit, yet safe to multiply by a size in bytes
    ) -> Decoded:
        """Decode a batch. Each record gives all of its events, or is skipped or rejected.

        `timestamps` has each record's Kafka timestamp, which stands in if the record has no time of
        its own. Under a window with --ts-field, such a record happens at event time instead.
        `refused_graphs` maps a graph's name to the reason for which its records are rejected.

        Decoding stops between records once there are `max_events` events, or their ids are too long
        for that many. `Decoded.taken` says how far it got.
        """
        batch = values if isinstance(values, RecordBatch) else RecordBatch.of(values)
        latest, forms = self._latest_times(len(batch), timestamps), self._mapper.forms.values()
        unreadable_before = sum(form.unreadable for form in forms)
        mapped = self._mapper.run(batch, latest, refused_graphs, max_events)
        events, records, rejections, absent, taken, tags = mapped
        self.audit.look(batch.take(slice(taken)), events)
        if self._semantics.within is not None:
            events, records = _as_actions(events, records)
        if timestamps is not None:
            untimed = events.time == NO_TIME
            if self._semantics.has_event_time and self.rules.ts.exact:
                events.time[untimed] = CLOCKLESS
            else:
                rows = records[untimed]
                events.time[untimed] = np.minimum(timestamps[rows], latest[rows])
        # `records` is sorted, so each step in it is one more record that gave events.
        skipped = taken - int(np.count_nonzero(np.diff(records, prepend=-1))) - len(rejections)
        unreadable = sum(form.unreadable for form in forms) - unreadable_before
        rejected = [*map(Rejection._make, rejections)]
        return Decoded(events, records, rejected, skipped, absent, taken, unreadable, tags)

    def _latest_times(self, count: int, timestamps: Column | None) -> Column:
        """Return the latest time that each record may have: --max-future after it was written."""
        if not self._semantics.has_event_time:
            return np.broadcast_to(np.int64(LATEST), count)
        now = int(self._clock() * 1000)
        written = np.full(count, now) if timestamps is None else written_at(timestamps, now)
        return written + int(self._semantics.max_future * 1000)


def _as_actions(events: Events, records: Column) -> tuple[Events, Column]:
    """Turn the inserts of --together's pairs into actions. None is taken back, so removals go."""
    if (events.op == Op.REMOVE).any():
        kept = np.flatnonzero(events.op != Op.REMOVE)
        events, records = events.take(kept), records[kept]
    events.op[events.op == Op.INSERT] = Op.ACT
    return events, records


class EdgeListDecoder(Decoder):
    """A faster decoder for the commonest large file, a table of integer pairs alone.

    `EdgeFile` uses it on the thread that reads the file. A batch with any other kind of line is
    mapped as usual. The fast path ignores `timestamps` and `max_events`: a file gives no
    timestamps, and each line is one event.
    """

    def __init__(self, records: Records, semantics: Semantics, format: Any, delimiter: str) -> None:
        super().__init__(records, semantics, format=format)
        self._delimiter = ord(delimiter)

    def decode(
        self, values: RecordBatch | Sequence[bytes | None], *arguments: Any, **options: Any
    ) -> Decoded:
        ends = integer_pairs(values, self._delimiter) if isinstance(values, RecordBatch) else None
        if ends is None:
            return super().decode(values, *arguments, **options)
        count = len(values)
        events = Events(np.full(count, Op.INSERT, np.uint8), Ids(ends), np.full(count, NO_TIME))
        return Decoded(events, np.arange(count, dtype=np.int32), [], 0, taken=count)
