"""Pauses and peak memory while a graph grows, is saved and is restored; and the cost of a row."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import graphs, memory
from benchmarks.graphs import timed
from benchmarks.report import Report
from maintainer import CoreMaintainer, Events, Ids, Op

VERTICES, EDGES, BATCH = 2_000_000, 20_000_000, 1000
SEEDS = (1, 2, 3)


def growth(report: Report, _: Path) -> None:
    runs = [_life(seed) for seed in SEEDS]
    header = ["measure", *(f"seed {seed}" for seed in SEEDS)]
    rows = ([name, *(run[name] for run in runs)] for name in runs[0])
    report.table("20M edges on 2M vertices, in batches of 1,000", header, rows)


def _life(seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        figures = memory.in_new_process(_grow_and_save, Path(folder, "graph"), seed)
        return figures | memory.in_new_process(_restore, Path(folder, "graph"))


def _grow_and_save(path: Path, seed: int) -> dict[str, float]:
    edges = graphs.skewed(VERTICES, EDGES, seed, shuffled=False)
    before, maintainer, costs = memory.forget_peak(), CoreMaintainer(), []
    for start in range(0, EDGES, BATCH):
        seconds, changes = timed(maintainer.insert_edges, edges[start : start + BATCH])
        costs.append((seconds, seconds / (BATCH + len(changes))))
    seconds_each, cost_each = np.array(costs).T
    growing, steady = memory.peak() - before, memory.forget_peak() - before
    saving = timed(maintainer.save, path)[0]
    return {
        "µs an edge": seconds_each.sum() / EDGES * 1e6,
        "the longest batch for each event and change, × the median": (
            cost_each.max() / np.median(cost_each)
        ),
        "that batch, ms": seconds_each[cost_each.argmax()] * 1e3,
        "the longest batch outright, ms": seconds_each.max() * 1e3,
        "steady MB": steady / 1e6,
        "peak while growing, × steady": growing / steady,
        "peak while saving, × steady": (memory.peak() - before) / steady,
        "save, s": saving,
        "stored bytes an edge": path.stat().st_size / maintainer.edge_count,
    }


def _restore(path: Path) -> dict[str, float]:
    before = memory.forget_peak()
    seconds, maintainer = timed(CoreMaintainer.load, path)
    ratio = (memory.peak() - before) / (memory.resident() - before)
    maintainer.check()
    return {"restore, s": seconds, "peak while restoring, × steady": ratio}


def row_cost(report: Report, _: Path) -> None:
    def extra(count: int, windowed: bool) -> float:
        plain, table = (memory.in_new_process(_filled, count, windowed, r) for r in (False, True))
        return (table - plain) / count

    table = ([n, extra(n, False), extra(n, True)] for n in (1_000_000, 1_500_000))
    report.table("Bytes a row beyond its edge", ["rows", "no window", "with a window"], table)


def _filled(count: int, windowed: bool, as_rows: bool) -> int:
    """Resident bytes, with one row for each edge or with the edges alone."""
    edges, keys = graphs.skewed(count, count), np.arange(count)
    ends = np.column_stack([keys, keys, edges]) if as_rows else edges
    ops = np.tile(np.array([Op.ROW, Op.ROW_EDGE] if as_rows else [Op.INSERT], np.uint8), BATCH)
    before, maintainer = memory.resident(), CoreMaintainer(timed=windowed, rows=as_rows)
    for start in range(0, count, BATCH):
        times = np.full(len(ops), start)
        maintainer.apply(Events(ops, Ids(ends[start : start + BATCH].ravel()), times))
    return memory.resident() - before
