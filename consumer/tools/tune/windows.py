"""Which windows to try, on which sources, and how many events each would lose as late."""

import time
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from consumer.engine.live_graph import LiveGraph
from consumer.settings import GraphRules
from consumer.tools.tune.stream import Stream
from maintainer import Outcome

_MINUTE, _HOUR, _DAY = 60_000, 3_600_000, 86_400_000
LENGTHS = [1000, 10_000, _MINUTE, 10 * _MINUTE, _HOUR, 6 * _HOUR]
LENGTHS += [days * _DAY for days in (1, 3, 7, 30, 90, 365)]
_MOST_TRIED = 4


class Windows:
    """`open_sources` are those whose window nobody gave. A length of 0 leaves them without."""

    def __init__(
        self, stream: Stream, rules: GraphRules, open_sources: Collection[int], max_future: float
    ) -> None:
        self.open_sources = open_sources
        self.timed_sources = [source for source in open_sources if stream.has_times(source)]
        self._rules = replace(rules, scoped=False, evidence=False)  # the ids are numbers by now
        latest = int((time.time() + max_future) * 1000)
        self._as_given = stream.under_a_window((), latest) if rules.window_ms else stream
        self._windowed = stream.under_a_window(self.timed_sources, latest)
        span = self._windowed.span_ms(self.timed_sources)
        self.tried = [length for length in LENGTHS if 2 * length <= span][-_MOST_TRIED:]
        """The longest that the input has room for twice."""

    def rules(self, length: int) -> GraphRules:
        """Return the given rules, with a window of this length on each source that is open."""
        sources = tuple(
            replace(rule, window_ms=length) if rule and number in self.timed_sources else rule
            for number, rule in enumerate(self._rules.sources)
        )
        return replace(self._rules, sources=sources)

    def stream(self, length: int) -> Stream:
        return self._windowed if length else self._as_given

    def late_events(self, length: int) -> int:
        rules = replace(self.rules(length), ring_core=0, max_degree={}, ring_min_size={})
        if not rules.window_ms:
            return 0
        graph, count = LiveGraph.empty(rules, quiet=True), 0
        for batch in self.stream(length).batches:
            outcomes = graph.apply(batch).applied.outcome
            count += int(np.count_nonzero(outcomes == Outcome.LATE))
        return count
