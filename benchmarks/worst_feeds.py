"""Looks for work that grows with the square of the input: in known cases, and in bred ones.

`worst_shapes` breeds graphs for the cores and rings. This breeds the features in front of them:
rows, lists, windows, hubs, evidence, links, least counts and actions. A *feed* is some rules and a
few *phases*, in each of which many events follow one pattern.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.graphs import timed
from benchmarks.report import Report
from maintainer import Column, CoreMaintainer, Events, Ids, IgnoreList, Op, Rules, Source, Together

SMALL, LARGE = 4000, 40_000
TRIES, POPULATION = 400, 8

PATTERNS: dict[str, Callable[[Column], Column]] = {
    "one": np.zeros_like,
    "another": np.ones_like,
    "two": lambda steps: steps % 2,
    "rising": lambda steps: steps,
    "next": lambda steps: steps + 1,
    "falling": lambda steps: steps[::-1],
    "twice": lambda steps: steps // 2,
    "slow": lambda steps: steps // int(len(steps) ** 0.5),
    "round": lambda steps: steps % int(len(steps) ** 0.5),
    "random": lambda steps: np.random.default_rng(1).permutation(steps),
}
CHOICES: dict[str, list[Any]] = {
    "kind": ["set", "counted", "rows", "rows", "actions"],
    "min_count": [1, 1, 2, 20],
    "windowed": [False, True],
    "max_degree": [0, 0, 50],
    "cites": ["nothing", "evidence", "links"],
    "k": [0, 1, 2],
    "does": ["add", "add", "add", "take back", "remove vertices", "ignore"],
    **{name: list(PATTERNS) for name in ("u", "v", "row", "time")},
}


@dataclass(frozen=True)
class Phase:
    does: str
    u: str
    v: str
    row: str
    time: str


@dataclass(frozen=True)
class Feed:
    kind: str
    min_count: int
    windowed: bool
    max_degree: int
    cites: str
    k: int
    phases: tuple[Phase, ...]

    def cost(self, size: int) -> float:
        """Return the seconds for each event, meeting, change of a core, listed member and link."""
        together = Together(size, max_crowd=10, grace=size) if self.kind == "actions" else None
        kinds = self.kind == "counted", self.windowed, self.kind == "rows"
        source = Source(*kinds, self.min_count, together)
        limits = {"": self.max_degree} if self.max_degree else {}
        rules = Rules((source,), limits, {}, self.cites == "evidence", links=self.cites == "links")
        graph, seconds, work = CoreMaintainer.with_rules(rules, self.k), 0.0, 0
        for number, phase in enumerate(self.phases):
            taken, applied = self._run(graph, phase, size, start=number * size // 2)
            rings = applied.rings
            links = rings.link_table, rings.moved_links and rings.moved_links.table
            work += size + len(applied.events) + len(applied.changes) + len(rings.ids)
            work += sum(len(table) for table in links if table is not None)
            seconds += taken
        return seconds / (work + graph.stats.meetings)

    def _run(self, graph: CoreMaintainer, phase: Phase, size: int, start: int) -> tuple[float, Any]:
        steps = np.arange(size)
        u, v, row, time = (PATTERNS[getattr(phase, name)](steps) for name in _PATTERNED)
        if phase.does == "ignore":
            return timed(lambda: graph.configure(ignore=map(str, u.tolist())))
        op = {"add": Op.INSERT, "take back": Op.REMOVE}.get(phase.does, Op.REMOVE_VERTEX)
        if self.kind == "actions" and op == Op.INSERT:
            op = Op.ACT
        ops, ends, time = np.full(size, op, np.uint8), np.stack([u, v], axis=1), time + start
        if self.kind == "rows" and op == Op.REMOVE:
            ops[:], ends = Op.ROW, np.stack([row, row], axis=1)
        elif self.kind == "rows" and op == Op.INSERT:
            firsts = np.flatnonzero(np.diff(row, prepend=-1))
            ops = np.insert(np.full(size, Op.ROW_EDGE, np.uint8), firsts, Op.ROW)
            ends = np.insert(ends, firsts, row[firsts, None], axis=0)
            time = np.insert(time, firsts, time[firsts])
        events = Events(ops, Ids(ends.ravel()), time, origin=np.arange(len(ops)))
        cutoffs = np.maximum.accumulate(time) - size if self.windowed else None
        return timed(graph.apply, events, cutoffs)

    def mutated(self, rng: random.Random) -> "Feed":
        name = rng.choice(list(CHOICES))
        change: dict[str, Any] = {name: rng.choice(CHOICES[name])}
        if hasattr(self, name):
            return replace(self, **change)
        phases, at = list(self.phases), rng.randrange(len(self.phases))
        phases[at] = replace(phases[at], **change)
        return replace(self, phases=tuple(phases))


_PATTERNED = ("u", "v", "row", "time")


def _any_feed(rng: random.Random) -> Feed:
    def chosen(kind: Any) -> dict[str, Any]:
        return {f.name: rng.choice(CHOICES[f.name]) for f in fields(kind) if f.name in CHOICES}

    first, *others = (Phase(**chosen(Phase)) for _ in range(3))
    return Feed(**chosen(Feed), phases=(replace(first, does="add"), *others))


def _breed(rng: random.Random) -> Feed:
    """Return the feed whose cost grows most with its size."""

    def growth(feed: Feed) -> float:
        return feed.cost(2 * SMALL) / feed.cost(SMALL // 4)

    costs: dict[Feed, float] = {}
    for attempt in range(TRIES):
        slowest = sorted(costs, key=costs.__getitem__)[-POPULATION:]
        feed = _any_feed(rng) if attempt < TRIES // 2 else rng.choice(slowest).mutated(rng)
        costs[feed] = growth(feed)
        if slowest and costs[feed] > costs[slowest[0]]:  # it may be a pause of the machine
            costs[feed] = min(costs[feed], growth(feed), growth(feed))
    return max(costs, key=costs.__getitem__)


def worst_feeds(report: Report, _: Path) -> None:
    def row(seed: int) -> list[object]:
        feed = _breed(random.Random(seed))
        print(feed)
        small, large = (min(feed.cost(size) for _ in range(3)) for size in (SMALL, LARGE))
        return [seed, feed.kind, small * 1e6, large * 1e6, 10 * large / small]

    header = ["seed", "source", *(f"µs at {size:,}" for size in (SMALL, LARGE))]
    title = "The feeds that grow worst, for each event and change"
    report.table(title, [*header, "× as long at ten times the size"], map(row, range(3)))


def _ignoring_a_rows_members(size: int) -> float:
    graph = CoreMaintainer(rows=True)
    graph.set_row(0, [("group", member) for member in range(size)])
    return timed(lambda: graph.configure(ignore=map(str, range(size))))[0]


def _resending_the_rows_of_one_edge(size: int) -> float:
    """Each row comes again, the latest first and with an older time, while its ring changes."""
    graph, keys = CoreMaintainer(rows=True, evidence=True, ring_core=1), np.arange(size)
    one, ops = np.ones(size, np.int64), np.array([Op.ROW, Op.ROW_EDGE], np.uint8)
    first = np.stack([keys, keys, one, 2 * one], axis=1)
    graph.apply(Events(np.tile(ops, size), Ids(first.ravel()), keys.repeat(2)))
    again = np.hstack([first[::-1], np.stack([-one, -one, 2 * one, 3 + keys % 2], axis=1)])
    events = Events(np.tile(ops, 2 * size), Ids(again.ravel()), -keys.repeat(4))
    return timed(graph.apply, events)[0]


def _globs_with_two_wild_ends(size: int) -> float:
    globs = [f"email:*@example{number}.*" for number in range(size // 1000)]
    graph = CoreMaintainer.from_edges([(f"email:u{n}@mail{n % 97}.org", n) for n in range(size)])
    return timed(lambda: graph.matching(IgnoreList(globs)))[0]


def squares(report: Report, _: Path) -> None:
    cases = {
        "ignoring the members of one row": (_ignoring_a_rows_members, 20_000),
        "evidence, when many rows of one edge come again": (
            _resending_the_rows_of_one_edge,
            200_000,
        ),
        "a glob with two wild ends for each 1,000 ids": (_globs_with_two_wild_ends, 300_000),
    }
    rows = []
    for name, (case, size) in cases.items():
        small, large = (min(case(n) for _ in range(5)) for n in (size // 10, size))
        rows.append([name, size, large, large / small])
    report.table("At ten times the size", ["input", "size", "seconds", "× as long"], rows)
