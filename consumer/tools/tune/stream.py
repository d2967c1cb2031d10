"""The input, held in memory so that it can be played many times."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from consumer.engine.batch import Batch
from consumer.tools.feed import Feed
from consumer.values import scope
from consumer.values.errors import SettingsError
from consumer.values.fields import CLOCKLESS, GRAPH_SEPARATOR
from consumer.values.text import type_of
from maintainer import Column, Events, Ids, Op

MAX_EVENTS = 20_000_000


@dataclass(frozen=True, eq=False)
class Stream:
    """Its events have numbers for ids. A vertex's is its place in `names`."""

    batches: list[Batch]
    names: list[str]
    is_vertex: Column
    """For each name, as some are those of rows."""

    @staticmethod
    def of(feed: Feed, batches: Iterable[Batch]) -> "Stream":
        """Read all of the input. It is played once, which settles what is ignored or late."""
        numbers: dict[int | str, int] = {}
        kept, count, scoped = [], 0, feed.rules.scoped
        graph = feed.with_rules(ring_core=0, evidence=False).new_graph()
        for batch in batches:
            require_few(count := count + len(batch.events))
            (admitted,) = feed.play(graph, [batch])
            ids = admitted.events.ends.to_array().tolist()
            ends = Ids(np.array([numbers.setdefault(held, len(numbers)) for held in ids], np.int64))
            no_origins = np.broadcast_to(0, batch.origins.shape)  # which takes no memory
            kept.append(Batch(no_origins, replace(batch.events, ends=ends), batch.records))
        is_vertex = np.zeros(len(numbers), bool)
        for events in (batch.events for batch in kept):
            pairs = events.ends.keys.reshape(-1, 2)[_gives_edge(events)]
            is_vertex[pairs[pairs[:, 0] != pairs[:, 1]]] = True
        return Stream(kept, [scope.split(held, scoped)[-1] for held in numbers], is_vertex)

    @property
    def event_count(self) -> int:
        return sum(len(batch.events) for batch in self.batches)

    def has_times(self, source: int) -> bool:
        """For every edge that it gives."""
        return bool((self._times_of([source]) > CLOCKLESS).all())

    def span_ms(self, sources: Collection[int]) -> int:
        """Between nearly their first and nearly their last time."""
        times = np.sort(self._times_of(sources))
        outliers = len(times) // 1000
        return int(times[-1 - outliers] - times[outliers]) if len(times) else 0

    def types(self) -> Column:
        return np.array([type_of(name) for name in self.names], object)

    def under_a_window(self, sources: Collection[int], latest: int) -> "Stream":
        """Without those sources' records from after `latest`, which a window would reject.

        An event that has no time, as a tombstone, then happens at the present one.
        """
        batches = []
        for batch in self.batches:
            events = batch.events
            kept = np.flatnonzero((events.time <= latest) | ~_is_from(events, sources))
            timed = replace(events, time=events.time.clip(CLOCKLESS))
            batches.append(replace(batch, events=timed.take(kept), records=batch.records[kept]))
        return replace(self, batches=batches)

    def with_types(self) -> Iterator[Batch]:
        """Yield the batches with each id as TYPE:NUMBER, for limits that go by type."""
        kinds = (name.partition(":")[0] if ":" in name else "" for name in self.names)
        ids = Ids.of([f"{kind.replace(GRAPH_SEPARATOR, '')}:{n}" for n, kind in enumerate(kinds)])
        for batch in self.batches:
            yield replace(
                batch, events=replace(batch.events, ends=ids.take(batch.events.ends.keys))
            )

    def _times_of(self, sources: Collection[int]) -> Column:
        events = (batch.events for batch in self.batches)
        times = [some.time[_gives_edge(some) & _is_from(some, sources)] for some in events]
        return np.concatenate([np.empty(0, np.int64), *times])


def _gives_edge(events: Events) -> Column:
    return np.isin(events.op, (Op.INSERT, Op.ROW_EDGE))


def _is_from(events: Events, sources: Collection[int]) -> Column:
    numbers = np.zeros(len(events), np.uint8) if events.source is None else events.source
    return np.isin(numbers, list(sources))


def require_few(events: int) -> None:
    if events > MAX_EVENTS:
        raise SettingsError(
            f"tune holds at most {MAX_EVENTS:,} events. Give it part of the input, as with "
            "--start-from 7d."
        )


def numbers_of(ids: Ids) -> Column:
    """Of ids from a stream's events, with or without their types."""
    if ids.lengths is None:
        return ids.keys
    return np.array([int(held.rpartition(":")[2]) for held in ids.to_array().tolist()], np.int64)
