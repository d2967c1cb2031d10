"""One page on all the rings that a file gave: when each lived, and how it looked at its peak."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from consumer.pages.drawing import MOST_DRAWN, Drawing, draw
from consumer.pages.render import lasting, render, when
from consumer.records import scope
from consumer.records.encoder import shown_times
from consumer.settings import Semantics
from maintainer import RING_EVENTS, Applied, CoreMaintainer, Events, Op, Outcome

MOST_SHOWN = 300


@dataclass
class Life:
    """Moments are (seq, time)."""

    id: int
    start: tuple[int, int]
    parent: int
    peak: tuple[int, int] = (0, 0)
    size: int = 0
    edges: int = 0
    end: tuple[int, int] | None = None
    heir: int = 0
    graph: str | None = None
    drawing: Drawing | None = None


class Report:
    """It keeps every edge that came or went, and plays them again to stop at each ring's peak."""

    def __init__(self, name: str, semantics: Semantics, k: int) -> None:
        self._name, self._semantics, self._k = name, semantics, k
        self._lives: dict[int, Life] = {}
        self._trace: list[tuple[Events, np.ndarray]] = []
        self._first: tuple[int, int] | None = None
        self._last = (0, 0)

    def add(self, applied: Applied, first_seq: int) -> None:
        times = shown_times(applied.events, self._semantics.window_ms)
        if not len(rows := np.flatnonzero(applied.outcome == Outcome.APPLIED)):
            return
        self._trace.append((applied.events.take(rows), rows + first_seq))
        self._first = self._first or (first_seq, int(times[rows[0]]))
        self._last = (first_seq + len(times) - 1, max(self._last[1], int(times[rows].max())))
        for event, ring, kind, other, size, edges, *_ in applied.rings.table.tolist():
            moment = (first_seq + event, int(times[event]))
            life = self._lives.setdefault(ring, Life(ring, moment, other))
            if (size, edges) > (life.size, life.edges):
                life.peak, life.size, life.edges = moment, size, edges
            if RING_EVENTS[kind] in ("merged", "dissolved"):
                life.end, life.heir = moment, other

    def html(self) -> str:
        largest = sorted(self._lives.values(), key=lambda life: (-life.size, life.id))[:MOST_SHOWN]
        lives = sorted(largest, key=lambda life: life.id)
        self._draw_peaks(lives)
        axis = int(bool(self._first and self._first[1] < self._last[1]))  # time, or else seq
        start, stop = (self._first or self._last)[axis], self._last[axis]

        def share(moment: tuple[int, int] | None) -> float:
            return min(max(((moment or self._last)[axis] - start) / max(stop - start, 1), 0), 1)

        marks = (start + (stop - start) * step // 4 for step in range(5))
        by_day = stop - start > 10 * 86_400_000
        ticks = [
            when(mark)[: 10 if by_day else 19] if axis else f"event {mark:,}" for mark in marks
        ]
        window = self._semantics.window_ms
        values = {"k": self._k, "window": window and lasting(window), "total": len(self._lives)}
        return render(
            "report", name=self._name, lives=lives, share=share, ticks=ticks, timed=axis, **values
        )

    def _draw_peaks(self, lives: list[Life]) -> None:
        scoped, maintainer = bool(self._semantics.graph_field), CoreMaintainer(ring_core=self._k)
        for life in self._played_to_peaks(maintainer, sorted(lives, key=lambda life: life.peak)):
            part = maintainer.densest_part(life.id, MOST_DRAWN)
            names = {held: scope.split(held, scoped)[-1] for held in part.cores}
            life.graph = scope.split(part.ring.member, True)[0] if scoped else None
            cores = {names[held]: core for held, core in part.cores.items()}
            life.drawing = draw(cores, [(names[u], names[v]) for u, v in part.edges])

    def _played_to_peaks(self, maintainer: CoreMaintainer, lives: list[Life]) -> Iterator[Life]:
        for events, seqs in self._trace:
            events.op[events.op == Op.EXPIRE] = Op.REMOVE
            done = 0
            while lives and lives[0].peak[0] <= seqs[-1]:
                stop = int(seqs.searchsorted(lives[0].peak[0], "right"))
                maintainer.apply(events.take(np.arange(done, stop)))
                done = stop
                yield lives.pop(0)
            maintainer.apply(events.take(np.arange(done, len(seqs))))
