"""Resident memory, measured in a process of its own so that nothing earlier blurs it."""

import multiprocessing
import re
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks import graphs
from benchmarks.graphs import Result, timed
from maintainer import Column, CoreMaintainer

_BATCH = 10_000


def in_new_process(call: Callable[..., Result], *arguments: Any) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(call, *arguments).result()


def resident() -> int:
    return int(psutil.Process().memory_info().rss)


def loaded(edges: Column) -> int:
    before = resident()
    maintainer = CoreMaintainer.from_edges(edges)
    return resident() - before if maintainer.edge_count else 0


def streamed(edges: Column) -> int:
    before, maintainer = resident(), CoreMaintainer()
    for start in range(0, len(edges), _BATCH):
        maintainer.insert_edges(edges[start : start + _BATCH])
    return resident() - before


def churned(edges: Column, turnovers: int) -> int:
    """Vertices take new ids a few at a time, so that the graph's size stays the same throughout."""
    count = int(edges.max()) + 1
    group = np.random.default_rng(1).integers(0, 50, count)
    touching = [edges[(group[edges] == g).any(axis=1)] for g in range(50)]
    names = np.arange(count)
    before, maintainer, replaced = resident(), CoreMaintainer.from_edges(edges), 0
    while replaced < turnovers * len(edges):
        for g, own in enumerate(touching):
            batches = np.array_split(own, len(own) // _BATCH + 1)
            for batch in batches:
                maintainer.remove_edges(names[batch])
            names[group == g] += count
            for batch in batches:
                maintainer.insert_edges(names[batch])
            replaced += len(own)
    size = resident() - before
    maintainer.check()
    return size


def life_of_a_large_graph(vertices: int, edge_count: int) -> dict[str, object]:
    edges, updates = graphs.skewed(vertices, edge_count), graphs.skewed(vertices, graphs.UPDATES, 2)
    figures: dict[str, object] = {}
    figures["from_edges, s"], maintainer = timed(CoreMaintainer.from_edges, edges)
    del edges
    figures |= {"vertices": maintainer.vertex_count, "edges": maintainer.edge_count}
    figures |= {"max core": maintainer.max_core, "resident, GB": resident() / 1e9}
    figures["insert, µs an edge"] = timed(maintainer.insert_edges, updates)[0] / len(updates) * 1e6
    figures["remove, µs an edge"] = timed(maintainer.remove_edges, updates)[0] / len(updates) * 1e6
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph")
        figures["save, s"] = timed(maintainer.save, path)[0]
        figures["file, GB"], cores = path.stat().st_size / 1e9, maintainer.core_numbers()
        del maintainer
        figures["load, s"], maintainer = timed(CoreMaintainer.load, path)
    maintainer.check()
    if maintainer.core_numbers() != cores:
        raise AssertionError("the maintained cores differ from the reloaded graph's")
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return figures | {"peak with the input array, GB": int(peak[0]) * 1024 / 1e9}
