"""Which windows to try, on which sources, and how many events each would lose as late."""

import time
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from consumer.engine.live_graph import LiveGraph
from consumer.settings import Semantics
from consumer.tools.tune.stream import Stream
from maintainer import Outcome

_MINUTE, _HOUR, _DAY = 60_000, 3_600_000, 86_400_000
LENGTHS = [1000, 10_000, _MINUTE, 10 * _MINUTE, _HOUR, 6 * _HOUR]
LENGTHS += [days * _DAY for days in (1, 3, 7, 30, 90, 365)]
_MOST_TRIED = 4


class Windows:
    """`open_sources` are those whose window nobody gave. A length of 0 leaves them without."""

    def __init__(self, stream: Stream, semantics: Semantics, open_sources: Collection[int]) -> None:
        self.open_sources = open_sources
        self.timed_sources = [source for source in open_sources if stream.has_times(source)]
        self._semantics = replace(semantics, graph_field=None)  # its ids are apart already
        latest = int((time.time() + semantics.max_future) * 1000)
        self._as_given = stream.under_a_window((), latest) if semantics.window else stream
        self._windowed = stream.under_a_window(self.timed_sources, latest)
        span = self._windowed.span_ms(self.timed_sources)
        self.tried = [length for length in LENGTHS if 2 * length <= span][-_MOST_TRIED:]
        """The longest that the input has room for twice."""

    def semantics(self, length: int) -> Semantics:
        rules = list(self._semantics.source_rules)
        for source in self.timed_sources:
            rule = rules[source]
            rules[source] = rule and rule._replace(window_ms=length)
        return self._semantics.with_sources(rules)

    def stream(self, length: int) -> Stream:
        return self._windowed if length else self._as_given

    def late_events(self, length: int) -> int:
        graph, count = LiveGraph.empty(self.semantics(length)), 0
        if not graph.semantics.window:
            return 0
        for events, records in self.stream(length).portions:
            outcomes = graph.apply_quietly(events, records).outcome
            count += int(np.count_nonzero(outcomes == Outcome.LATE))
        return count
