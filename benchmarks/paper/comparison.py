"""The maintainer against the paper's systems, and against recomputing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import igraph
import numpy as np

from benchmarks import graphs, memory
from benchmarks.baselines._order_based import OrderBased
from benchmarks.baselines._system import HEURISTICS
from benchmarks.baselines._traversal import Traversal
from benchmarks.graphs import timed
from benchmarks.report import Report
from maintainer import Column, CoreMaintainer

SYSTEMS: dict[str, Callable[[int, Column], Any]] = {
    "Order, labels": partial(OrderBased, treap=False),
    "Order, treap": partial(OrderBased, treap=True),
    **{f"Trav-{hops}": partial(Traversal, hops=hops) for hops in range(2, 7)},
}
VISIT_LIMITS = (3, 10, 100, 1000)


@dataclass(frozen=True)
class Run:
    index_seconds: float
    index_bytes: int
    insert_seconds: float
    """For one edge, like `remove_seconds`."""
    remove_seconds: float
    visits: Column
    promoted: int


def one_based(edges: Column) -> Column:
    return (edges + 1).astype(np.int32)


def run_baseline(make: Callable[[int, Column], Any], edges: Column, budget: float) -> Run:
    """Insert until the edges or the time run out, check, remove the same edges, and check."""
    (base, updates), count = graphs.split(edges), int(edges.max()) + 1
    index_seconds, system = timed(make, count, one_based(base))
    chunks = np.array_split(one_based(updates), -(-len(updates) // 250))
    visits, insert_seconds = [], 0.0
    for chunk in chunks:
        seconds, visited = timed(system.update, chunk, True)
        visits.append(visited)
        if (insert_seconds := insert_seconds + seconds) > budget:
            break
    done = np.concatenate(chunks[: len(visits)])
    after_inserts = system.cores()
    remove_seconds, _ = timed(system.update, done, False)
    expected = [graphs.coreness(part, count) for part in (edges[: len(base) + len(done)], base)]
    if [after_inserts, system.cores()] != expected:
        raise AssertionError("a baseline's cores differ from igraph's")
    times = (insert_seconds / len(done), remove_seconds / len(done))
    return Run(index_seconds, system.index_bytes, *times, np.concatenate(visits), system.promoted)


def run_maintainer(edges: Column) -> Run:
    base, updates = graphs.split(edges)
    index_seconds, maintainer = timed(CoreMaintainer.from_edges, base)
    insert_seconds, changes = timed(maintainer.insert_edges, updates)
    graphs.require_cores(maintainer, graphs.coreness(edges))
    remove_seconds, _ = timed(maintainer.remove_edges, updates)
    graphs.require_cores(maintainer, graphs.coreness(base))

    maintainer, totals = CoreMaintainer.from_edges(base), [0]
    for u, v in updates.tolist():
        maintainer.insert_edge(u, v)
        totals.append(maintainer.stats.visited)
    times = (insert_seconds / len(updates), remove_seconds / len(updates))
    size = memory.in_new_process(memory.loaded, base)
    return Run(index_seconds, size, *times, np.diff(totals), len(changes))


def systems(report: Report, edges: Column, budget: float) -> None:
    runs = {"corestream": run_maintainer(edges)}
    runs |= {name: run_baseline(make, edges, budget) for name, make in SYSTEMS.items()}
    report.table(
        "Updates and index (corestream's size includes the graph and its ids; the others' do not)",
        ["system", "edges run", "insert µs", "remove µs", "V+ / V*", "index ms", "index MB"],
        (
            [
                *(name, len(run.visits), run.insert_seconds * 1e6, run.remove_seconds * 1e6),
                *(_ratio(run), run.index_seconds * 1e3, run.index_bytes / 1e6),
            ]
            for name, run in runs.items()
        ),
    )
    report.table(
        "Percent of insertions by vertices visited",
        ["system", *(f"≤ {limit}" for limit in VISIT_LIMITS), "most"],
        (
            [
                name,
                *(100 * float(np.mean(run.visits <= n)) for n in VISIT_LIMITS),
                int(run.visits.max()),
            ]
            for name, run in runs.items()
        ),
    )
    with report.plot("times", "", "µs an edge") as axes:
        places = np.arange(len(runs))
        axes.bar(places - 0.2, [r.insert_seconds * 1e6 for r in runs.values()], 0.4, label="insert")
        axes.bar(places + 0.2, [r.remove_seconds * 1e6 for r in runs.values()], 0.4, label="remove")
        axes.set_xticks(places, [name.replace(", ", "\n") for name in runs])
        axes.set_yscale("log")
    with report.plot("visits", "vertices visited", "share of insertions") as axes:
        for name in ("corestream", "Trav-2"):
            axes.ecdf(np.maximum(runs[name].visits, 1), label=name)
        axes.set_xscale("log")
    header = ["library", "recompute ms", "it wins from a batch of"]
    report.table("Recomputing", header, _recomputing(edges, runs["corestream"].insert_seconds))


def heuristics(report: Report, edges: Column, budget: float) -> None:
    runs = {
        h: run_baseline(partial(OrderBased, treap=False, heuristic=h), edges, budget)
        for h in HEURISTICS
    }
    rows = ([f"{name} deg+ first", len(run.visits), _ratio(run)] for name, run in runs.items())
    report.table("Heuristics for the k-order", ["heuristic", "edges run", "V+ / V*"], rows)


def regions(report: Report, edges: Column, budget: float) -> None:
    count = int(edges.max()) + 1
    system = OrderBased(count, one_based(edges), treap=False)
    sizes: dict[str, list[int]] = {"subcore": [], "pure core": [], "order core": []}
    for vertex in np.random.default_rng(1).permutation(count)[:5000].tolist():
        for kind, found in sizes.items():
            seconds, size = timed(system.region_size, vertex + 1, kind)
            found.append(size)
            budget -= seconds
        if budget < 0:
            break
    rows = (
        [kind, len(s), float(np.mean(s)), float(np.median(s)), max(s)] for kind, s in sizes.items()
    )
    report.table(
        "Sizes of regions", ["region", "vertices sampled", "mean", "median", "largest"], rows
    )
    with report.plot("regions", "size", "share of vertices") as axes:
        for kind, found in sizes.items():
            axes.ecdf(found, label=kind)
        axes.set_xscale("log")


def _ratio(run: Run) -> float:
    return int(run.visits.sum()) / max(run.promoted, 1)


def _recomputing(edges: Column, insert_seconds: float) -> Iterator[list[object]]:
    """The decomposition alone, which flatters it: updating the graph and the diff are free."""
    import networkit

    other = networkit.Graph(int(edges.max()) + 1)
    other.addEdges(tuple(np.ascontiguousarray(column) for column in edges.T))
    calls = {
        "igraph": igraph.Graph(edges=edges).coreness,
        "NetworKit": lambda: networkit.centrality.CoreDecomposition(other).run().scores(),
    }
    if calls["igraph"]() != calls["NetworKit"]():
        raise AssertionError("igraph and NetworKit disagree")
    for name, call in calls.items():
        seconds = float(np.median([timed(call)[0] for _ in range(5)]))
        yield [name, seconds * 1e3, round(seconds / insert_seconds)]
