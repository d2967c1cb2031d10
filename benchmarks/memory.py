"""Resident memory, measured in a process of its own so that nothing earlier blurs it."""

import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.graphs import Result
from maintainer import Column, CoreMaintainer

_BATCH = 10_000


def in_new_process(call: Callable[..., Result], *arguments: Any) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(call, *arguments).result()


def resident(pid: int | None = None) -> int:
    return int(psutil.Process(pid).memory_info().rss)


def peak(pid: int | str = "self") -> int:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) * 1024


def forget_peak() -> int:
    """Start `peak` again from what is resident now, and return that."""
    Path("/proc/self/clear_refs").write_text("5")
    return resident()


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
