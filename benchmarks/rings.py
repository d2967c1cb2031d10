"""What rings cost in the maintainer, on real graphs."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import igraph
import numpy as np

from benchmarks import graphs, memory
from benchmarks.graphs import timed
from benchmarks.report import Report
from maintainer import Column, CoreMaintainer, Events, Ids, Op, Rules, Source

GRAPHS = ("gowalla.txt.gz", "facebook-links.txt.gz", "com-dblp.csv.gz", "web-NotreDame.txt.gz")
K = 3
Rows = Iterator[list[object]]


def rings(report: Report, folder: Path) -> None:
    header = ["graph", "largest ring", "µs an event", "× without rings"]
    report.table(f"A window of a third of the edges, K = {K}", header, _windows(folder))
    edges = graphs.load(folder / "cnr-2000.derived.txt.gz")
    report.table("A million live edges of cnr-2000", ["measure", "value"], _against_igraph(edges))


def _slide(maintainer: CoreMaintainer, edges: Column, window: int, rows: range) -> float:
    """Insert those rows a step at a time, each at the time of its number. Returns seconds."""
    seconds = 0.0
    for start in rows:
        part = edges[start : min(start + rows.step, rows.stop)]
        times = start + np.arange(len(part))
        events = Events(np.zeros(len(part), np.uint8), Ids(part.ravel()), times)
        seconds += timed(maintainer.apply, events, times - window)[0]
    return seconds


def _with_rings(k: int) -> CoreMaintainer:
    maintainer = CoreMaintainer(timed=True)
    maintainer.track_rings(k)
    return maintainer


def _components(edges: Column) -> list[int]:
    graph = igraph.Graph(edges=edges)
    core = graph.induced_subgraph(np.flatnonzero(np.array(graph.coreness()) >= K).tolist())
    return sorted(core.connected_components().sizes())


def _windows(folder: Path) -> Rows:
    for name in GRAPHS:
        edges = graphs.load(folder / name)
        window, rows = len(edges) // 3, range(0, len(edges), 10_000)
        plain: list[float] = []
        ringed: list[float] = []
        for _ in range(3):
            for k, times in ((0, plain), (K, ringed)):
                times.append(_slide(maintainer := _with_rings(k), edges, window, rows))
        sizes = sorted(maintainer.ring_sizes.tolist())
        assert sizes == _components(edges[-window:])
        yield [name, sizes[-1], median(ringed) / len(edges) * 1e6, median(ringed) / median(plain)]


def _against_igraph(edges: Column, window: int = 1_000_000) -> Rows:
    maintainer, end = _with_rings(K), window + 100_000
    _slide(maintainer, edges, window, range(0, window, 50_000))
    ours = _slide(maintainer, edges, window, range(window, end, 1000)) / 100
    assert sorted(maintainer.ring_sizes.tolist()) == _components(edges[end - window : end])
    graph = igraph.Graph(edges=edges[end - window : end])  # whose upkeep is not charged
    theirs = median(timed(lambda: graph.k_core(K).connected_components())[0] for _ in range(3))
    yield ["ms for 1,000 events", ours * 1e3]
    yield ["× faster than igraph's k-core and components", theirs / ours]
    sizes = [memory.in_new_process(_resident, edges[:end], window, k) for k in (0, K)]
    yield ["extra bytes a vertex", (sizes[1] - sizes[0]) / maintainer.vertex_count]


def _resident(edges: Column, window: int, k: int) -> int:
    before, maintainer = memory.resident(), _with_rings(k)
    _slide(maintainer, edges, window, range(0, len(edges), 1000))
    return memory.resident() - before


def evidence(report: Report, _: Path) -> None:
    """A table doubles as it grows, so it is measured at several sizes."""
    kinds = {
        "a set": Source(),
        "counted": Source(counted=True),
        "with a window": Source(timed=True),
        "rows": Source(rows=True),
        "rows with a window": Source(rows=True, timed=True),
    }

    def rows() -> Rows:
        sizes = [graphs.skewed(count, count) for count in (1_000_000, 1_300_000, 1_600_000)]
        for name, source in kinds.items():
            extra = [
                memory.in_new_process(_memory_for, edges, source, True)
                - memory.in_new_process(_memory_for, edges, source, False)
                for edges in sizes
            ]
            yield [name, *(more / len(edges) for more, edges in zip(extra, sizes, strict=True))]

    report.table("Evidence, in bytes an edge", ["edges", "at 1M", "1.3M", "1.6M"], rows())


def _memory_for(edges: Column, source: Source, has_evidence: bool) -> int:
    """The records span a year, on 12 partitions that already held up to 100M each."""
    rng, rules = np.random.default_rng(0), Rules((source,), evidence=has_evidence)
    first_offsets, year = rng.integers(100_000_000, size=12), 365 * 86_400_000
    before, maintainer = memory.resident(), CoreMaintainer.with_rules(rules)
    for start in range(0, len(edges), 5000):
        at = np.arange(start, min(start + 5000, len(edges)))
        partitions = rng.integers(12, size=len(at))
        origins = partitions << 48 | first_offsets[partitions] + at // 12
        times = 56 * year + at * year // len(edges)
        ops, ends = np.full(len(at), Op.INSERT, np.uint8), edges[at]
        if source.rows:
            ops = np.tile(np.array([Op.ROW, Op.ROW_EDGE], np.uint8), len(at))
            ends, times, origins = np.c_[at, at, ends], times.repeat(2), origins.repeat(2)
        maintainer.apply(Events(ops, Ids(ends.ravel()), times, origin=origins))
    return memory.resident() - before
