"""Plays the input under each setting, on every core."""

import hashlib
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from consumer.engine.live_graph import LiveGraph
from consumer.settings import GraphRules
from consumer.tools.tune.labels import Labels, Score
from consumer.tools.tune.ring_log import Named, RingLog
from consumer.tools.tune.stream import Stream
from consumer.tools.tune.windows import Windows
from maintainer import Column, RingChanges

CORES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128)
DEGREES = (0, 1000, 300, 100, 50, 30, 20, 10, 5)
SIZES = (0, 3, 5, 8, 10, 15, 20, 30, 50, 100)


class Setting(NamedTuple):
    """0 is off, or else as the user gave it."""

    k: int
    window_ms: int
    max_degree: int
    min_size: int


class Trial(NamedTuple):
    setting: Setting
    rings: int
    members: int
    largest: int
    fingerprint: bytes
    """The same for trials that name the same vertices."""
    choosing: Score | None
    held_out: Score | None


@dataclass(frozen=True)
class Search:
    """What is `given` is not tried."""

    stream: Stream
    windows: Windows
    given: GraphRules
    counted_type: str
    """That of the members that a --ring-min-size counts, or "" for all."""
    labels: Labels | None

    def run(self, report: Callable[[int, int], None]) -> list[Trial]:
        """`report` hears how many of its steps are done, and how many there are."""
        counts = np.ones(len(self.stream.names), bool)
        if self.counted_type:
            counts = self.stream.types() == self.counted_type
        most = self._highest_degree()
        degrees = [0] if self.given.max_degree else [degree for degree in DEGREES if degree < most]
        steps, trials = list(product([0, *self.windows.tried], degrees or [0])), []
        report(0, len(steps))
        with ThreadPoolExecutor(os.cpu_count()) as threads:  # the graph runs without the GIL
            try:
                for done, some in enumerate(
                    threads.map(lambda s: self._try(s[0], s[1], counts), steps), 1
                ):
                    trials += some
                    report(done, len(steps))
            finally:
                threads.shutdown(cancel_futures=True)
        return trials

    def exactly(self, trial: Trial) -> Trial:
        """With its rings counted by a run that has its --ring-min-size."""
        k, window_ms, max_degree, min_size = trial.setting
        if not (min_size and self.windows.rules(window_ms).window_ms):
            return trial
        graph = self._graph(window_ms, max_degree, k, {self.counted_type: min_size})
        named = RingLog(self._play(graph, window_ms), self.stream.is_vertex).named(0)
        return trial._replace(rings=named.rings)

    def _try(self, window_ms: int, max_degree: int, counts: Column) -> list[Trial]:
        trials = []
        for k, changes in self._changes_by_k(window_ms, max_degree):
            if not (log := RingLog(changes, counts)):
                break
            for size in (0,) if self.given.ring_min_size else SIZES:
                if (named := log.named(size)).rings:
                    trials.append(self._trial(Setting(k, window_ms, max_degree, size), named))
        return trials

    def _changes_by_k(
        self, window_ms: int, max_degree: int
    ) -> Iterator[tuple[int, list[RingChanges]]]:
        """Under a window, all of them. Without one, only the forming of the rings at the end."""
        final = None
        if not self.windows.rules(window_ms).window_ms:
            final = self._graph(0, max_degree, 0)
            self._play(final, 0)
        for k in (self.given.ring_core,) if self.given.ring_core else CORES:
            if final:
                final.maintainer.track_rings(0)
                yield k, [final.maintainer.track_rings(k)]
            else:
                yield k, self._play(self._graph(window_ms, max_degree, k), window_ms)

    def _graph(
        self, window_ms: int, max_degree: int, k: int, min_size: dict[str, int] | None = None
    ) -> LiveGraph:
        rules = replace(
            self.windows.rules(window_ms),
            ring_core=k,
            max_degree={"": max_degree} if max_degree else self.given.max_degree,
            ring_min_size=min_size or self.given.ring_min_size,
        )
        return LiveGraph.empty(rules, quiet=True)

    def _play(self, graph: LiveGraph, window_ms: int) -> list[RingChanges]:
        rules, stream = graph.maintainer.rules, self.windows.stream(window_ms)
        goes_by_type = any([*rules.max_degree, *rules.ring_min_size])
        batches = stream.with_types() if goes_by_type else stream.batches
        return [graph.apply(batch).applied.rings for batch in batches]

    def _trial(self, setting: Setting, named: Named) -> Trial:
        fingerprint = hashlib.blake2b(np.packbits(named.vertices).tobytes(), digest_size=8).digest()
        parts = (self.labels.choosing, self.labels.held_out) if self.labels else ()
        choosing, held_out = [part.score(named.vertices) for part in parts] or (None, None)
        members = int(named.vertices.sum())
        return Trial(setting, named.rings, members, named.largest, fingerprint, choosing, held_out)

    def _highest_degree(self) -> int:
        """At least; a higher --max-degree would change nothing."""
        ends = np.concatenate([batch.events.ends.keys for batch in self.stream.batches])
        return int(np.bincount(ends).max(initial=0))
