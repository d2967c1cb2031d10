"""The library against differential dataflow, which keeps the same K-core and its connected parts.

Each has one thread. The peer is the Rust program beside this file, which needs `cargo`.
"""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import graphs, memory
from benchmarks.graphs import timed
from benchmarks.report import Report
from maintainer import Column, CoreMaintainer

K = 3
GRAPHS = ("gowalla.txt.gz", "com-dblp.csv.gz")
UPDATES = {1: 2000, 1000: 100_000}  # by the size of a batch
BUILD = Path(__file__).parents[2] / "build" / "dataflow"

Members = set[tuple[int, int]]
"""Each vertex of the K-core, with the least vertex of its part, or with 0 if parts are not kept."""


class Run(NamedTuple):
    """The seconds and the results of loading, inserting and removing, and the peak megabytes."""

    seconds: list[float]
    results: list[Members]
    megabytes: float


def dataflow(report: Report, folder: Path) -> None:
    program, rows = _build(), []
    for name in GRAPHS:
        edges = graphs.load(folder / name)
        for rings, batch in product((True, False), UPDATES):
            ours = memory.in_new_process(_ours, edges, rings, batch)
            theirs = _theirs(program, edges, rings, batch)
            assert ours.results == theirs.results
            each = [1e6 * sum(run.seconds[1:]) / (2 * UPDATES[batch]) for run in (ours, theirs)]
            loading = theirs.seconds[0] / ours.seconds[0]
            case = [name, "rings" if rings else "the K-core", batch]
            rows.append(
                [*case, *each, each[1] / each[0], loading, ours.megabytes, theirs.megabytes]
            )
    header = [
        "graph",
        "kept",
        "batch",
        "µs an update",
        "the peer's",
        "× faster",
        "loading, × faster",
    ]
    report.table(f"Against differential dataflow, at K = {K}", [*header, "MB", "the peer's"], rows)


def _build() -> Path:
    """Compile the peer in a copy of its folder, so that Cargo leaves no file in the source."""
    shutil.copytree(Path(__file__).parent, BUILD, dirs_exist_ok=True)
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=BUILD, check=True)
    return BUILD / "target" / "release" / "kcore-dataflow"


def _theirs(program: Path, edges: Column, rings: bool, batch: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        edges.astype("<u4").tofile(f"{folder}/edges")
        settings = map(str, (K, "rings" if rings else "core", UPDATES[batch], batch))
        printed = subprocess.check_output([program, f"{folder}/edges", *settings, f"{folder}/out"])
        tables = [np.loadtxt(f"{folder}/out.{phase}", np.int64).tolist() for phase in range(3)]
    *seconds, kilobytes = map(float, printed.split())
    return Run(seconds, [{(v, part) for v, part in table} for table in tables], kilobytes / 1000)


def _ours(edges: Column, rings: bool, batch: int) -> Run:
    """Run the phases twice: for the memory that they add to the process, and for the rest."""
    before = memory.forget_peak()
    for _ in _phases(edges, rings, batch):
        pass
    megabytes = (memory.peak() - before) / 1e6
    phases = [(seconds, _members(graph)) for seconds, graph in _phases(edges, rings, batch)]
    return Run([seconds for seconds, _ in phases], [found for _, found in phases], megabytes)


def _phases(edges: Column, rings: bool, batch: int) -> Iterator[tuple[float, CoreMaintainer]]:
    """Load, insert and remove. Yield the seconds of each phase, with the graph after it."""
    loaded, changing = np.split(edges, [-UPDATES[batch]])
    seconds, graph = timed(partial(CoreMaintainer.from_edges, loaded, ring_core=K if rings else 0))
    yield seconds, graph
    calls = [graph.insert_edges, graph.remove_edges]
    arguments = [[some] for some in np.split(changing, len(changing) // batch)]
    if batch == 1:
        calls, arguments = [graph.insert_edge, graph.remove_edge], changing.tolist()  # type: ignore[list-item]
    for call in calls:
        start = time.perf_counter()
        for given in arguments:
            call(*given)
        yield time.perf_counter() - start, graph


def _members(graph: CoreMaintainer) -> Members:
    if not graph.ring_core:
        return {(int(vertex), 0) for vertex in graph.k_core(K)}
    rings = [[*map(int, graph.ring(ring.id).cores)] for ring in graph.rings()]
    return {(vertex, least) for ring in rings for least in [min(ring)] for vertex in ring}
