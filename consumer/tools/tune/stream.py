"""Holds the input in memory so that it can be played many times, under different windows."""

import time
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.live_graph import LiveGraph
from consumer.settings import GraphRules
from consumer.tools.feed import Feed
from consumer.values import scope
from consumer.values.errors import SettingsError
from consumer.values.fields import CLOCKLESS, GRAPH_SEPARATOR
from consumer.values.text import type_of
from maintainer import Column, Events, Ids, Op, Outcome

MAX_EVENTS = 20_000_000

_MINUTE, _HOUR, _DAY = 60_000, 3_600_000, 86_400_000
LENGTHS = [1000, 10_000, _MINUTE, 10 * _MINUTE, _HOUR, 6 * _HOUR]
LENGTHS += [days * _DAY for days in (1, 3, 7, 30, 90, 365)]
_MOST_TRIED = 4


@dataclass(frozen=True, eq=False)
class Stream:
    """The whole input, with each id replaced by a number, which is its index in `names`.

    It never changes once it is built, so the search's threads share it.
    """

    batches: list[Batch]
    names: list[str]
    is_vertex: Column
    """For each name, whether it is an actor, or an end of some edge."""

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
            events = replace(batch.events, op=admitted.events.op, ends=ends)
            no_origins = np.broadcast_to(0, batch.origins.shape)  # a view, which takes no memory
            kept.append(Batch(no_origins, events, batch.records))
        held_ids = _renumber_in_order(kept, numbers)
        is_vertex = np.zeros(len(numbers), bool)
        for events in (batch.events for batch in kept):
            is_vertex[events.ends.keys[::2][events.op == Op.ACT]] = True
            pairs = events.ends.keys.reshape(-1, 2)[_gives_edge(events) & (events.op != Op.ACT)]
            is_vertex[pairs[pairs[:, 0] != pairs[:, 1]]] = True
        return Stream(kept, [scope.split(held, scoped)[-1] for held in held_ids], is_vertex)

    @property
    def event_count(self) -> int:
        return sum(len(batch.events) for batch in self.batches)

    def has_times(self, source: int) -> bool:
        """Say whether every edge that a source gives has a time."""
        return bool((self._times_of([source]) > CLOCKLESS).all())

    def span_ms(self, sources: Collection[int]) -> int:
        """Return the time that the sources' edges span, leaving out 0.1% at each end."""
        times = np.sort(self._times_of(sources))
        outliers = len(times) // 1000
        return int(times[-1 - outliers] - times[outliers]) if len(times) else 0

    def types(self) -> Column:
        """Return the type of each name, such as "user", or "" for one that has none."""
        return np.array([type_of(name) for name in self.names], object)

    def under_a_window(self, sources: Collection[int], latest: int) -> "Stream":
        """Return the stream as a window on these sources would take it in.

        Their records from after `latest` are left out, as a window would reject them. An event that
        has no time, such as a tombstone, happens at the current event time.
        """
        batches = []
        for batch in self.batches:
            events = batch.events
            kept = np.flatnonzero((events.time <= latest) | ~_is_from(events, sources))
            timed = replace(events, time=events.time.clip(CLOCKLESS))
            batches.append(replace(batch, events=timed.take(kept), records=batch.records[kept]))
        return replace(self, batches=batches)

    def with_types(self, parts: Iterable[Events]) -> list[Events]:
        """Return events of this stream with each id as TYPE:NUMBER, for limits that go by type."""
        return [
            replace(events, ends=self._typed_ids.take(events.ends.keys).compact())
            for events in parts
        ]

    @cached_property
    def _typed_ids(self) -> Ids:
        kinds = (name.partition(":")[0] if ":" in name else "" for name in self.names)
        return Ids.of([f"{kind.replace(GRAPH_SEPARATOR, '')}:{n}" for n, kind in enumerate(kinds)])

    def _times_of(self, sources: Collection[int]) -> Column:
        """Return the time of each edge that these sources give."""
        events = (batch.events for batch in self.batches)
        times = [some.time[_gives_edge(some) & _is_from(some, sources)] for some in events]
        return np.concatenate([np.empty(0, np.int64), *times])


def _renumber_in_order(batches: list[Batch], numbers: dict[int | str, int]) -> list[int | str]:
    """Change the batches' numbers so that they sort as their ids do, and return the ids in order.

    Edges that expire at one moment go in the order of their ids, which can decide who is a hub.
    """
    held_ids = sorted(numbers, key=lambda held: (isinstance(held, str), held))
    new_numbers = np.argsort([numbers[held] for held in held_ids])
    for batch in batches:
        batch.events.ends.keys[:] = new_numbers[batch.events.ends.keys]
    return held_ids


def _gives_edge(events: Events) -> Column:
    """Return a mask of the events that may add an edge."""
    return np.isin(events.op, (Op.INSERT, Op.ROW_EDGE, Op.ACT))


def _is_from(events: Events, sources: Collection[int]) -> Column:
    """Return a mask of the events that come from one of these sources."""
    numbers = np.zeros(len(events), np.uint8) if events.source is None else events.source
    return np.isin(numbers, list(sources))


def require_few(events: int) -> None:
    """Raise SettingsError if there are more events than `tune` holds in memory."""
    if events > MAX_EVENTS:
        raise SettingsError(
            f"tune holds at most {MAX_EVENTS:,} events. Give it part of the input, as with "
            "--start-from 7d."
        )


def numbers_of(ids: Ids) -> Column:
    """Return the numbers behind a stream's ids, which are either plain or TYPE:NUMBER."""
    if ids.lengths is None:
        return ids.keys
    return np.array([int(held.rpartition(":")[2]) for held in ids.to_array().tolist()], np.int64)


class Windows:
    """The window lengths to try, and the rules and the stream that go with each.

    `open_sources` are the sources whose window the user did not give. Lengths are tried on those of
    them that have times. A length of 0 leaves them without a window.
    """

    def __init__(
        self, stream: Stream, rules: GraphRules, open_sources: Collection[int], max_future: float
    ) -> None:
        self.open_sources = open_sources
        self.timed_sources = [source for source in open_sources if stream.has_times(source)]
        self._rules = replace(rules, scoped=False, evidence=False)  # a stream's ids are numbers
        latest = int((time.time() + max_future) * 1000)
        self._as_given = stream.under_a_window((), latest) if rules.lateness_ms else stream
        self._windowed = stream.under_a_window(self.timed_sources, latest)
        span = self._windowed.span_ms(self.timed_sources)
        self.tried = [length for length in LENGTHS if 2 * length <= span][-_MOST_TRIED:]
        """The lengths to try: the longest few that fit twice into the input's span of time."""

    def rules(self, length: int) -> GraphRules:
        """Return the given rules, with a window of this length on each source that is open."""
        sources = tuple(
            replace(rule, window_ms=length) if rule and number in self.timed_sources else rule
            for number, rule in enumerate(self._rules.sources)
        )
        return replace(self._rules, sources=sources)

    def stream(self, length: int) -> Stream:
        """Return the input to play under a window of this length."""
        return self._windowed if length else self._as_given

    def late_events(self, length: int) -> int:
        """Play the input under a window of this length, and count the events lost as late."""
        rules = replace(self.rules(length), ring_core=0, max_degree={}, ring_min_size={})
        if not rules.window_ms:
            return 0
        graph, count = LiveGraph.empty(rules, quiet=True), 0
        for batch in self.stream(length).batches:
            outcomes = graph.apply(batch).applied.outcome
            count += int(np.count_nonzero(outcomes == Outcome.LATE))
        return count
