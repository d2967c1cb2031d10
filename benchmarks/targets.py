"""The maintainer's speed and memory, through its public API, against the project's targets."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import click
import igraph
import numpy as np

from benchmarks import graphs, memory
from benchmarks.beside import compare
from benchmarks.dataflow import dataflow
from benchmarks.files import files
from benchmarks.graphs import timed
from benchmarks.growth import growth, row_cost
from benchmarks.report import Report
from benchmarks.rings import evidence, rings
from benchmarks.shapes import shapes
from benchmarks.together import together
from benchmarks.worst_feeds import squares, worst_feeds
from benchmarks.worst_shapes import worst_shapes
from maintainer import Column, CoreMaintainer

# Times of the authors' C++ (insert, remove, index) and of Guo and Sekerinski's (insert, remove),
# in units of one igraph coreness() call. They were measured elsewhere, on two AMD EPYC cores.
REFERENCE = {
    "gowalla.txt.gz": (3.70, 2.67, 1.27, 1.86, 1.41),
    "facebook-links.txt.gz": (6.54, 5.33, 0.97, 5.06, 3.34),
    "com-dblp.csv.gz": (3.37, 2.52, 1.61, 2.13, 0.85),
    "web-NotreDame.txt.gz": (5.25, 4.43, 1.78, 4.06, 1.90),
    "cnr-2000.derived.txt.gz": (2.52, 3.58, 1.28, 1.34, 2.08),
    "road-NE.gr.xz": (1.94, 0.95, 2.36, 0.75, 0.13),
}
REPEATS = 7

Rows = Iterator[list[object]]
load = cache(graphs.load)


def speed(report: Report, folder: Path) -> None:
    def rows() -> Rows:
        gains = []
        for name, reference in REFERENCE.items():
            unit, index, insert, remove = _protocol(load(folder / name))
            gains.append(np.array(reference) * unit / [insert, remove, index, insert, remove])
            each = 1e6 / graphs.UPDATES
            yield [name, unit * 1e3, insert * each, remove * each, index * 1e3, *gains[-1].tolist()]
        yield ["geometric mean", *[""] * 4, *np.exp(np.log(gains).mean(axis=0)).tolist()]

    times = ["igraph ms", "insert µs", "remove µs", "from_edges ms"]
    gains = ["authors': insert", "remove", "index", "simplified: insert", "remove"]
    report.table("Times, and how many times faster than the C++", ["graph", *times, *gains], rows())


def _protocol(edges: Column) -> list[float]:
    (base, updates), oracle = graphs.split(edges), igraph.Graph(edges=edges)
    times: list[tuple[float, ...]] = []
    for _ in range(REPEATS):
        unit, cores = timed(oracle.coreness)
        index, maintainer = timed(CoreMaintainer.from_edges, base)
        insert, _ = timed(maintainer.insert_edges, updates)
        if not times:
            graphs.require_cores(maintainer, cores)
        times.append((unit, index, insert, timed(maintainer.remove_edges, updates)[0]))
    graphs.require_cores(maintainer, graphs.coreness(base))
    return np.median(times, axis=0).tolist()


def beside(report: Report, folder: Path) -> None:
    compare(report, folder, REFERENCE)


def ids(report: Report, folder: Path) -> None:
    edges = load(folder / "gowalla.txt.gz")
    count = int(edges.max()) + 1

    def strings(prefix: str) -> list[tuple[str, str]]:
        return [(f"{prefix}{u}", f"{prefix}{v}") for u, v in edges.tolist()]

    def one_by_one(maintainer: CoreMaintainer, pairs: list[list[int]]) -> None:
        insert = maintainer.insert_edge
        for u, v in pairs:
            insert(u, v)

    def batch(maintainer: CoreMaintainer, pairs: Any) -> Column:
        return maintainer.insert_edges(pairs).vertex

    cases: dict[str, tuple[Any, Callable[[CoreMaintainer, Any], object]]] = {
        "dense integers": (edges, batch),
        "random 64-bit integers": (
            np.random.default_rng(1).integers(-(2**63), 2**63, count)[edges],
            batch,
        ),
        "multiples of 2^32": (edges << 32, batch),
        "strings": (strings("user-"), batch),
        "strings with a 100-byte prefix": (strings("x" * 100), batch),
        "one insert_edge call an edge": (edges.tolist(), one_by_one),
    }
    times = [
        [
            timed(
                insert,
                CoreMaintainer.from_edges(pairs[: -graphs.UPDATES]),
                pairs[-graphs.UPDATES :],
            )[0]
            for pairs, insert in cases.values()
        ]
        for _ in range(REPEATS)
    ]
    medians = np.median(times, axis=0).tolist()
    rows = (
        [name, t * 1e6 / graphs.UPDATES, t / medians[0]]
        for name, t in zip(cases, medians, strict=True)
    )
    report.table("Ids and calls, on Gowalla", ["case", "insert µs", "against dense"], rows)


def hubs(report: Report, _: Path) -> None:
    rng, leaves = np.random.default_rng(1), np.arange(2, 1_000_002)

    def in_and_out(edges: Column) -> float:
        maintainer, orders = CoreMaintainer(), [rng.permutation(edges) for _ in range(2)]
        seconds = timed(maintainer.insert_edges, orders[0])[0]
        return (seconds + timed(maintainer.remove_edges, orders[1])[0]) / (2 * len(edges))

    def toggled(edges: Column) -> float:
        maintainer, count = CoreMaintainer(), 100_000
        maintainer.insert_edges(rng.permutation(edges))
        seconds = sum(
            timed(call, 0, 1)[0]
            for call in [maintainer.insert_edge, maintainer.remove_edge] * count
        )
        maintainer.check()
        return seconds / (2 * count)

    two_stars = np.stack([leaves % 2, leaves], axis=1)
    cases = {
        "random graph, 1M edges on 1M vertices": partial(in_and_out, graphs.uniform(10**6, 10**6)),
        "star of 1M leaves": partial(in_and_out, np.stack([leaves * 0, leaves], axis=1)),
        "two 500k hubs, in and out": partial(in_and_out, two_stars),
        "their edge toggled": partial(toggled, two_stars),
        "the same, with all leaves shared": partial(
            toggled, np.stack([leaves % 2, leaves // 2 + 1], axis=1)
        ),
        "the same, with one leaf shared: both hubs change core": partial(
            toggled, np.vstack([two_stars, [[1, 2]]])
        ),
    }
    times = {name: case() for name, case in cases.items()}
    rows = ([name, t * 1e6, t / next(iter(times.values()))] for name, t in times.items())
    report.table("Hubs", ["case", "µs an event", "against the random graph"], rows)


def streams(report: Report, folder: Path) -> None:
    def rows() -> Rows:
        cases = {name: load(folder / name) for name in REFERENCE}
        cases["preferential attachment, 300k by 8"] = graphs.preferential(300_000, 8)
        cases["uniform random, 2.4M on 300k"] = graphs.uniform(300_000, 2_400_000)
        for name, edges in cases.items():
            maintainer = CoreMaintainer()
            seconds = sum(
                timed(maintainer.insert_edges, part)[0] for part in np.array_split(edges, 100)
            )
            graphs.require_cores(maintainer, graphs.coreness(edges))
            stats = maintainer.stats
            yield [name, seconds / len(edges) * 1e6, stats.visited / stats.promoted, stats.reorders]

    report.table("From an empty graph", ["graph", "µs an edge", "V+ / V*", "reorders"], rows())


def sizes(report: Report, folder: Path) -> None:
    def rows() -> Rows:
        for name in REFERENCE:
            edges = load(folder / name)
            budget = 20 * len(edges) + 96 * (int(edges.max()) + 1)
            fresh, grown = (
                memory.in_new_process(how, edges) for how in (memory.loaded, memory.streamed)
            )
            churned = memory.in_new_process(memory.churned, edges, 10)
            yield [name, fresh / 1e6, fresh / budget, grown / budget, churned / fresh]

    header = ["graph", "loaded MB", "of the budget", "grown, of the budget", "churned, of loaded"]
    report.table("Memory; the budget is 20 B an edge and 96 B a vertex", header, rows())


PARTS = {
    part.__name__: part
    for part in (
        *(speed, beside, ids, hubs, streams, sizes, growth, row_cost),
        *(rings, evidence, shapes, worst_shapes, worst_feeds, squares, files, together, dataflow),
    )
}


@click.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--out", default=Path("results"), type=Path, help="The folder for tables.")
def main(folder: Path, parts: tuple[str, ...], out: Path) -> None:
    """Measure the maintainer on the six reference graphs in FOLDER."""
    for name in parts or PARTS:
        PARTS[name](Report(out, f"targets-{name}"), folder)


if __name__ == "__main__":
    main()
