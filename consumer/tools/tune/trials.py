"""Plays the input under each candidate setting, in parallel, and records who is in a ring."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from consumer.engine.live_graph import LiveGraph
from consumer.settings import GraphRules
from consumer.tools.tune.labels import Labels, Score
from consumer.tools.tune.stream import Stream, Windows, numbers_of
from maintainer import Column, RingChanges

CORES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128)
"""The values of --ring-core to try."""
DEGREES = (0, 1000, 300, 100, 50, 30, 20, 10, 5)
"""The values of --max-degree to try, with 0 for none."""
SIZES = (0, 3, 5, 8, 10, 15, 20, 30, 50, 100)
"""The values of --ring-min-size to try, with 0 for none."""


class Setting(NamedTuple):
    """One combination of the tuned flags. A 0 leaves a flag off, or as the user gave it."""

    k: int
    window_ms: int
    max_degree: int
    min_size: int


class Named(NamedTuple):
    """The vertices that a setting names as members of rings, and the rings' count and top size."""

    vertices: Column
    """For each vertex, whether it is named."""
    rings: int
    largest: int


class Trial(NamedTuple):
    """The result of one setting, with its score on each half of the labels, if there are any."""

    setting: Setting
    rings: int
    members: int
    largest: int
    fingerprint: bytes
    """A digest that is the same for trials that name the same vertices."""
    choosing: Score | None
    held_out: Score | None


@dataclass(frozen=True)
class Search:
    """A search of every combination of the flags that the rules in `given` leave open.

    `run` spreads the work over a pool of threads. They only read this object, and each builds its
    own graphs.
    """

    stream: Stream
    windows: Windows
    given: GraphRules
    counted_type: str
    """The type of the members that --ring-min-size counts, or "" for all."""
    labels: Labels | None

    def run(self, report: Callable[[int, int], None]) -> list[Trial]:
        """Try every setting, and return the trials that gave a ring.

        `report` is called on the caller's thread, with the number of steps done and the total.
        """
        counts = np.ones(len(self.stream.names), bool)
        if self.counted_type:
            counts = self.stream.types() == self.counted_type
        most = self._highest_degree()
        degrees = [0] if self.given.max_degree else [degree for degree in DEGREES if degree < most]
        steps, trials = list(product([0, *self.windows.tried], degrees or [0])), []
        report(0, len(steps))
        with ThreadPoolExecutor(os.cpu_count()) as threads:  # the graph runs without the GIL
            try:
                results = threads.map(lambda step: self._try(step[0], step[1], counts), steps)
                for done, found in enumerate(results, 1):
                    trials += found
                    report(done, len(steps))
            finally:
                threads.shutdown(cancel_futures=True)
        return trials

    def exactly(self, trial: Trial) -> Trial:
        """Return a trial with its exact number of rings, by a run that has its --ring-min-size.

        `RingLog` only estimates that number under a window.
        """
        k, window_ms, max_degree, min_size = trial.setting
        if not (min_size and self.windows.rules(window_ms).window_ms):
            return trial
        graph = self._graph(window_ms, max_degree, k, {self.counted_type: min_size})
        named = RingLog(self._play(graph, window_ms), self.stream.is_vertex).named(0)
        return trial._replace(rings=named.rings)

    def _try(self, window_ms: int, max_degree: int, counts: Column) -> list[Trial]:
        """Try every K and minimum size under one window and one --max-degree."""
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
        """Yield each K with its ring changes.

        Under a window they are all the changes of a run. Without one, they are only the forming of
        the rings of the final graph, which is built once.
        """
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
        """Return an empty graph with these settings laid over the given rules."""
        rules = replace(
            self.windows.rules(window_ms),
            ring_core=k,
            max_degree={"": max_degree} if max_degree else self.given.max_degree,
            ring_min_size=min_size or self.given.ring_min_size,
        )
        return LiveGraph.empty(rules, quiet=True)

    def _play(self, graph: LiveGraph, window_ms: int) -> list[RingChanges]:
        """Play the whole input through a graph, and return each batch's ring changes."""
        rules, stream = graph.maintainer.rules, self.windows.stream(window_ms)
        goes_by_type = any([*rules.max_degree, *rules.ring_min_size])
        batches = stream.with_types() if goes_by_type else stream.batches
        return [graph.apply(batch).applied.rings for batch in batches]

    def _trial(self, setting: Setting, named: Named) -> Trial:
        """Score the vertices that a setting names."""
        fingerprint = hashlib.blake2b(np.packbits(named.vertices).tobytes(), digest_size=8).digest()
        parts = (self.labels.choosing, self.labels.held_out) if self.labels else ()
        choosing, held_out = [part.score(named.vertices) for part in parts] or (None, None)
        members = int(named.vertices.sum())
        return Trial(setting, named.rings, members, named.largest, fingerprint, choosing, held_out)

    def _highest_degree(self) -> int:
        """Return an upper bound on any vertex's degree. A higher --max-degree changes nothing."""
        ends = np.concatenate([batch.events.ends.keys for batch in self.stream.batches])
        return int(np.bincount(ends).max(initial=0))


class RingLog:
    """One run's ring changes, indexed to tell who would be named under any --ring-min-size.

    The changes are sorted by ring, so that a vertex's stay in a ring is a range of rows. `counts`
    marks the vertices that count towards a ring's size. The log is false if no vertex ever joined.
    """

    def __init__(self, changes: Sequence[RingChanges], counts: Column) -> None:
        empty = np.empty((0, RingChanges.MEMBERS + 1), np.int64)
        table = np.concatenate([empty, *(some.table for some in changes)])
        rows, vertices, joins = _moves(changes)
        order = table[:, RingChanges.RING].argsort(kind="stable")
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        rings, rows = table[order, RingChanges.RING], place[rows]
        self._is_first = np.diff(rings, prepend=-1) != 0
        self._sizes, self._vertex_count = table[order, RingChanges.SIZE], len(counts)

        # The counted size after each change is a running total that starts again with each ring.
        weights = np.where(joins, 1, -1) * counts[vertices]
        steps = np.bincount(rows, weights, len(order)).astype(np.int64)
        totals = steps.cumsum()
        before_ring = (totals - steps)[self._is_first]
        self._counted = totals - before_ring[self._is_first.cumsum() - 1]

        # A stay starts when a vertex joins. It ends when it leaves, or with its ring's rows.
        by_vertex = np.lexsort((rows, vertices))
        rows, vertices, joins = rows[by_vertex], vertices[by_vertex], joins[by_vertex]
        is_followed_by_leaving = np.append(~joins[1:], False)[: len(joins)]
        ring_ends = rings.searchsorted(rings[rows], "right")
        ends = np.where(is_followed_by_leaving, np.roll(rows, -1), ring_ends)
        self._members, self._starts, self._ends = vertices[joins], rows[joins], ends[joins]

    def __bool__(self) -> bool:
        return len(self._members) > 0

    def named(self, min_size: int) -> Named:
        """Return the vertices that were in a ring while it had at least `min_size` members.

        The number of rings is an estimate. In a real run, parts under the minimum have no say in
        which ring keeps an id.
        """
        is_ring = self._counted >= max(min_size, 0)
        is_ring &= self._sizes > 0
        so_far = np.append(0, is_ring.cumsum())
        vertices = np.zeros(self._vertex_count, bool)
        vertices[self._members[so_far[self._ends] > so_far[self._starts]]] = True
        forms = is_ring & (self._is_first | ~np.roll(is_ring, 1))
        return Named(vertices, int(forms.sum()), int(self._sizes[is_ring].max(initial=0)))


def _moves(changes: Sequence[RingChanges]) -> tuple[Column, Column, Column]:
    """Return three columns, with an entry for each time that a vertex joined or left a ring.

    They hold the change's row, the vertex, and whether it joined.
    """
    nothing = np.empty(0, np.int64)
    lists, vertices, done = [nothing], [nothing], 0
    for some in changes:
        # Each change has three lists of ids: joined (0), left (1) and members (2).
        sizes = some.table[:, RingChanges.JOINED :].ravel()
        list_of_id = np.arange(len(sizes)).repeat(sizes)
        moved = np.flatnonzero(list_of_id % 3 < 2)
        lists.append(list_of_id[moved] + done)
        vertices.append(numbers_of(some.ids.take(moved)))
        done += len(sizes)
    every = np.concatenate(lists)
    return every // 3, np.concatenate(vertices), every % 3 == 0
