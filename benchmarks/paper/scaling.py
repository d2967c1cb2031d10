"""Scalability with the graph's size, and stability over a long run of updates."""

import numpy as np

from benchmarks import graphs
from benchmarks.graphs import timed
from benchmarks.report import Report
from maintainer import Column, CoreMaintainer, Events, Ids, Op

SHARES = (20, 40, 60, 80, 100)
GROUPS = 100


def scalability(report: Report, edges: Column) -> None:
    rank = np.random.default_rng(1).random(int(edges.max()) + 1)
    times = {
        "vertices": [_insert_time(edges[(rank[edges] < s / 100).all(axis=1)]) for s in SHARES],
        "edges": [_insert_time(edges[: len(edges) * s // 100]) for s in SHARES],
    }
    header = ["sampling", *(f"{share}%" for share in SHARES)]
    report.table(
        "Scalability: µs an insertion", header, ([name, *row] for name, row in times.items())
    )
    with report.plot("scalability", "percent sampled", "µs an insertion") as axes:
        for name, row in times.items():
            axes.plot(SHARES, row, "o-", label=name)
        axes.set_ylim(0)


def stability(report: Report, edges: Column) -> None:
    times = {f"p = {p}": _group_times(edges, p) for p in (0, 0.1, 0.2)}
    rows = (
        [name, float(np.median(t[:10])), float(np.median(t[-10:])), float(np.median(t)), max(t)]
        for name, t in times.items()
    )
    header = ["removals", "first ten groups", "last ten", "median", "worst"]
    report.table(
        f"Stability over {GROUPS} groups: µs an insertion, with its removals", header, rows
    )
    with report.plot("stability", "group", "µs an insertion") as axes:
        for name, row in times.items():
            axes.plot(row, label=name)
        axes.set_ylim(0)


def _insert_time(edges: Column) -> float:
    if len(edges) < 2:
        return float("nan")
    base, updates = graphs.split(edges)
    maintainer = CoreMaintainer.from_edges(base)
    seconds, _ = timed(maintainer.insert_edges, updates)
    graphs.require_cores(maintainer, graphs.coreness(edges))
    return seconds / len(updates) * 1e6


def _group_times(edges: Column, removal_chance: float) -> list[float]:
    """Half the edges, at most ten million, go in by groups; each may be followed by a removal."""
    rng, start = np.random.default_rng(1), len(edges) - min(len(edges) // 2, 10_000_000)
    maintainer, present, times = CoreMaintainer.from_edges(edges[:start]), list(range(start)), []
    for group in np.array_split(np.arange(start, len(edges)), min(GROUPS, len(edges) - start)):
        steps = []
        for edge in group.tolist():
            steps.append((Op.INSERT, edge))
            present.append(edge)
            if rng.random() < removal_chance:
                at = rng.integers(len(present))
                present[at], present[-1] = present[-1], present[at]
                steps.append((Op.REMOVE, present.pop()))
        ops, rows = np.array(steps).T
        events = Events(
            ops.astype(np.uint8), Ids(edges[rows].ravel()), np.zeros(len(ops), np.int64)
        )
        times.append(timed(maintainer.apply, events)[0] / len(group) * 1e6)
    graphs.require_cores(maintainer, graphs.coreness(edges[present]))
    return times
