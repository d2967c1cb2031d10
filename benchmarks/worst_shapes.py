"""Breeds graphs and streams that make each event as slow as it can be, for what it changes.

A shape is a few large pieces, some edges between them, and some more that are toggled in turn.
The slowest on small pieces are run again on large ones, which shows how their cost grows.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations, cycle, islice
from pathlib import Path

import numpy as np

from benchmarks import graphs
from benchmarks.graphs import timed
from benchmarks.report import Report
from maintainer import Column, CoreMaintainer, Events, Ids, Op

SMALL, LARGE = 2000, 200_000
EVENTS = 48  # which are timed, after as many that are not
TRIES, POPULATION = 2400, 8
PORTS = 6  # vertices of a piece that edges may join: its first four, its middle one and its last


def _band(size: int, width: int) -> Column:
    line = np.arange(size)
    return np.vstack([np.stack([line[:-step], line[step:]], 1) for step in range(1, width + 1)])


def _cliques(size: int) -> Column:
    starts = np.arange(0, size, 4)
    inner = starts[:, None, None] + np.array(list(combinations(range(4), 2)))
    return np.vstack([inner.reshape(-1, 2), np.stack([starts[1:] - 1, starts[1:]], 1)])


def _under(parent_of: Callable[[Column], Column]) -> Callable[[int], Column]:
    return lambda size: np.stack([parent_of(np.arange(1, size)), np.arange(1, size)], 1)


PIECES: dict[str, Callable[[int], Column]] = {
    "path": lambda size: _band(size, 1),
    "strip of triangles": lambda size: _band(size, 2),
    "chain of cliques": _cliques,
    "star": _under(np.zeros_like),
    "binary tree": _under(lambda children: (children - 1) // 2),
    "random graph": lambda size: graphs.uniform(size, 3 * size),
}

Port = tuple[int, int]
"""A piece, and which of its ports."""
Edge = tuple[Port, Port]


@dataclass(frozen=True)
class Shape:
    k: int
    pieces: tuple[str, ...]
    fixed: tuple[Edge, ...]
    toggled: tuple[Edge, ...]

    def cost(self, size: int) -> float:
        """Seconds for each event, change of a core, and member that a ring's record names."""
        parts = [PIECES[name](size) + at * size for at, name in enumerate(self.pieces)]
        edges = np.vstack([*parts, _vertices(self.fixed, size)])
        maintainer = CoreMaintainer.from_edges(edges, ring_core=self.k)
        stream = self._stream(maintainer, size)
        maintainer.apply(stream.take(np.arange(EVENTS)))
        seconds, applied = timed(maintainer.apply, stream.take(np.arange(EVENTS, 2 * EVENTS)))
        return seconds / (EVENTS + len(applied.changes) + len(applied.rings.ids))

    def mutated(self, rng: random.Random) -> "Shape":
        part = rng.choice(["pieces", "fixed", "toggled", "toggled"])
        items = list(getattr(self, part))
        new = rng.choice(list(PIECES)) if part == "pieces" else _any_edge(rng)
        if part == "toggled" and rng.random() < 0.4:
            new = rng.choice(self.toggled)  # so that an edge may come and go within one round
        at = rng.randrange(len(items))
        if part == "pieces":
            items[at] = new
        elif len(items) > 1 and rng.random() < 0.3:
            del items[at]
        else:
            items[at : at + rng.randrange(2)] = [new]  # in place of one, or besides it
        return replace(self, **{part: tuple(items)})  # type: ignore[arg-type]

    def _stream(self, maintainer: CoreMaintainer, size: int) -> Events:
        toggled = [(min(pair), max(pair)) for pair in _vertices(self.toggled, size).tolist()]
        present = {pair for pair in toggled if maintainer.has_edge(*pair)}
        pairs, ops = list(islice(cycle(toggled), 2 * EVENTS)), []
        for pair in pairs:
            ops.append(Op.REMOVE if pair in present else Op.INSERT)
            present ^= {pair}
        ends, times = Ids(np.array(pairs).ravel()), np.zeros(len(ops), np.int64)
        return Events(np.array(ops, np.uint8), ends, times)


def _vertices(edges: tuple[Edge, ...], size: int) -> Column:
    places = [0, 1, 2, 3, size // 2, size - 1]
    return np.array([[piece * size + places[port] for piece, port in edge] for edge in edges])


def _any_edge(rng: random.Random) -> Edge:
    one, other = rng.sample([(piece, port) for piece in range(2) for port in range(PORTS)], 2)
    return one, other


def _breed(k: int, rng: random.Random) -> Shape:
    def any_shape() -> Shape:
        fixed, toggled = ([_any_edge(rng) for _ in range(rng.randint(1, 3))] for _ in range(2))
        if rng.random() < 0.5:
            toggled = [edge for edge in toggled for _ in range(2)]
        return Shape(k, tuple(rng.choices(list(PIECES), k=2)), tuple(fixed), tuple(toggled))

    costs: dict[Shape, float] = {}
    for attempt in range(TRIES):
        slowest = sorted(costs, key=costs.__getitem__)[-POPULATION:]
        shape = any_shape() if attempt < TRIES // 2 else rng.choice(slowest).mutated(rng)
        costs[shape] = shape.cost(SMALL)
        if slowest and costs[shape] > costs[slowest[0]]:  # it may be a pause of the machine
            costs[shape] = min(costs[shape], shape.cost(SMALL))
    return max(costs, key=costs.__getitem__)


def worst_shapes(report: Report, _: Path) -> None:
    def row(k: int) -> list[object]:
        shape = _breed(k, random.Random(k))
        print(shape)
        return [k, " and ".join(shape.pieces), *(shape.cost(n) * 1e6 for n in (SMALL, LARGE))]

    sizes = [f"µs on {2 * size:,} vertices" for size in (SMALL, LARGE)]
    title = "The slowest shapes found, for each event and change"
    report.table(title, ["K, or 0 for no rings", "pieces", *sizes], map(row, range(4)))
