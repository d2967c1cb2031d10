"""Plays the input under each candidate setting, in parallel, and records who is in a ring."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from consumer.engine.live_graph import LiveGraph
from consumer.settings import GraphRules
from consumer.tools.tune.earning import Earning
from consumer.tools.tune.labels import Labels, Score
from consumer.tools.tune.stream import Stream, Windows, numbers_of
from maintainer import Column, CoreMaintainer, Events, Outcome, RingChanges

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
    min_count: int = 0
    within_ms: int = 0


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
    earning: Earning = field(default_factory=Earning)

    def run(self, report: Callable[[int, int], None]) -> list[Trial]:
        """Try every setting, and return the trials that gave a ring.

        `report` is called on the caller's thread, with the number of steps done and the total.
        """
        counts = np.ones(len(self.stream.names), bool)
        if self.counted_type:
            counts = self.stream.types() == self.counted_type
        steps = list(product([0, *self.windows.tried], self.earning.tried()))
        trials: list[Trial] = []
        report(0, len(steps))
        with ThreadPoolExecutor(os.cpu_count()) as threads:  # the graph runs without the GIL
            try:
                for done, (window_ms, earning) in enumerate(steps, 1):
                    step = Setting(0, window_ms, 0, 0, *earning)
                    moves = self._edge_moves(step)
                    settings = [step._replace(max_degree=limit) for limit in self._degrees(moves)]
                    attempt = partial(self._try, moves=self._typed(moves, step), counts=counts)
                    trials += chain.from_iterable(threads.map(attempt, settings))
                    report(done, len(steps))
            finally:
                threads.shutdown(cancel_futures=True)
        return trials

    def exactly(self, trial: Trial) -> Trial:
        """Return a trial with its exact number of rings, by a run that has its --ring-min-size.

        `RingLog` only estimates that number under a window.
        """
        setting = trial.setting
        if not (setting.min_size and self.windows.rules(setting.window_ms).window_ms):
            return trial
        graph, moves = self._graph(setting), self._typed(self._edge_moves(setting), setting)
        changes = [graph.apply(events).rings for events in moves]
        return trial._replace(rings=RingLog(changes, self.stream.is_vertex).named(0).rings)

    def _edge_moves(self, setting: Setting) -> list[Events]:
        """Play the input, and return the events by which live edges came and went.

        They do not depend on K, hubs or sizes, and are much faster to play than the input itself.
        """
        rules = self.earning.over(
            self.windows.rules(setting.window_ms), setting.min_count, setting.within_ms
        )
        rules = replace(rules, ring_core=0, max_degree={}, ring_min_size={})
        graph, moves = LiveGraph.empty(rules, quiet=True), []
        for batch in self.windows.stream(setting.window_ms).batches:
            applied = graph.apply(batch).applied
            moved = applied.events.take(np.flatnonzero(applied.outcome == Outcome.APPLIED))
            moves.append(replace(moved, source=None))
        return moves

    def _degrees(self, moves: list[Events]) -> list[int]:
        """Return the values of --max-degree that could make a difference to these events."""
        if self.given.max_degree:
            return [0]
        ends = np.concatenate([events.ends.keys for events in moves])
        most = np.bincount(ends).max(initial=0)  # no degree is higher
        return [degree for degree in DEGREES if degree < most]

    def _typed(self, moves: list[Events], setting: Setting) -> list[Events]:
        """Give the events' ids their types, if any limit goes by type."""
        by_type = any([*self.given.max_degree, *self.given.ring_min_size])
        if by_type or (setting.min_size and self.counted_type):
            return self.stream.with_types(moves)
        return moves

    def _try(self, step: Setting, moves: list[Events], counts: Column) -> list[Trial]:
        """Try every K and minimum size, with the rest of a setting as it is."""
        trials = []
        for k, changes in self._changes_by_k(step, moves):
            if not (log := RingLog(changes, counts)):
                break
            for size in (0,) if self.given.ring_min_size else SIZES:
                if (named := log.named(size)).rings:
                    trials.append(self._trial(step._replace(k=k, min_size=size), named))
        return trials

    def _changes_by_k(
        self, step: Setting, moves: list[Events]
    ) -> Iterator[tuple[int, list[RingChanges]]]:
        """Yield each K with its ring changes.

        Under a window they are all the changes of a run. Without one, they are only the forming of
        the rings of the final graph, which is built once.
        """
        final = None
        if not self.windows.rules(step.window_ms).window_ms:
            final = self._graph(step)
            for events in moves:
                final.apply(events)
        for k in (self.given.ring_core,) if self.given.ring_core else CORES:
            if final:
                final.track_rings(0)
                yield k, [final.track_rings(k)]
            else:
                graph = self._graph(step._replace(k=k))
                yield k, [graph.apply(events).rings for events in moves]

    def _graph(self, setting: Setting) -> CoreMaintainer:
        """Return an empty graph of plain edges, with a setting's limits or else the given ones."""
        size = {self.counted_type: setting.min_size} if setting.min_size else None
        return CoreMaintainer(
            ring_core=setting.k,
            max_degree=setting.max_degree or self.given.max_degree,
            ring_min_size=size or self.given.ring_min_size,
        )

    def _trial(self, setting: Setting, named: Named) -> Trial:
        """Score the vertices that a setting names."""
        fingerprint = hashlib.blake2b(np.packbits(named.vertices).tobytes(), digest_size=8).digest()
        parts = (self.labels.choosing, self.labels.held_out) if self.labels else ()
        choosing, held_out = [part.score(named.vertices) for part in parts] or (None, None)
        members = int(named.vertices.sum())
        return Trial(setting, named.rings, members, named.largest, fingerprint, choosing, held_out)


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
