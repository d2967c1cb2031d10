"""Shapes on which one event could cost as much as the whole graph, against an ordinary event."""

import time
from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import graphs
from benchmarks.report import Report
from maintainer import Column, CoreMaintainer, Events, Ids, Op

SIZE = 1_000_000
WARM_UP = 100
Call = tuple[Callable[..., Any], *tuple[int, ...]]


def shapes(report: Report, _: Path) -> None:
    cases: dict[str, Callable[[], Iterator[Call]]] = {
        "ordinary: a random graph without rings": _ordinary,
        "the same with rings at K = 2": lambda: _ordinary(2),
        "two communities at K = 3, whose two bridges go out and in by turns": _by_turns,
        "the same, with ever new bridges, of which the oldest goes": _new_bridges,
        "a hub whose core goes between 2 and 3, at K = 3": _hub,
        "remove_vertex among a million rows": _rows,
        "a cycle of triangles at K = 1, whose links go out and in": _triangles,
        "a plain cycle at K = 1, where each event changes every core": _cycle,
    }
    times = {name: _seconds_each(calls()) for name, calls in cases.items()}
    ordinary = next(iter(times.values()))
    rows = ([name, each * 1e6, each / ordinary] for name, each in times.items())
    report.table("Shapes, on a million vertices", ["shape", "µs an event", "× ordinary"], rows)


def _seconds_each(events: Iterator[Call]) -> float:
    calls = list(events)
    warm_up = min(WARM_UP, len(calls) // 2)
    for call, *arguments in calls[:warm_up]:
        call(*arguments)
    start = time.perf_counter()
    for call, *arguments in calls[warm_up:]:
        call(*arguments)
    return (time.perf_counter() - start) / (len(calls) - warm_up)


def _out_and_in(maintainer: CoreMaintainer, edges: Column) -> Iterator[Call]:
    for u, v in edges.tolist():
        yield maintainer.remove_edge, u, v
        yield maintainer.insert_edge, u, v


def _ordinary(k: int = 0) -> Iterator[Call]:
    edges = graphs.uniform(SIZE, 4 * SIZE)
    return _out_and_in(CoreMaintainer.from_edges(edges, ring_core=k), edges[:50_000])


def _communities(bridge_count: int) -> tuple[CoreMaintainer, Column]:
    """With the first two of the bridges."""
    half = graphs.uniform(SIZE // 2, 2 * SIZE)
    maintainer = CoreMaintainer.from_edges(np.vstack([half, half + SIZE // 2]), ring_core=3)
    members = sorted(vertex for vertex in maintainer.k_core(4) if int(vertex) < SIZE // 2)
    bridges = np.random.default_rng(1).choice(members, (bridge_count, 2), replace=False)
    bridges[:, 1] += SIZE // 2
    maintainer.insert_edges(bridges[:2])
    return maintainer, bridges


def _by_turns() -> Iterator[Call]:
    maintainer, bridges = _communities(2)
    return _out_and_in(maintainer, np.tile(bridges, (500, 1)))


def _new_bridges() -> Iterator[Call]:
    maintainer, bridges = _communities(1000)
    for old, new in zip(bridges.tolist(), bridges[2:].tolist(), strict=False):
        yield maintainer.insert_edge, new[0], new[1]
        yield maintainer.remove_edge, old[0], old[1]


def _hub() -> Iterator[Call]:
    leaves = np.arange(4, SIZE)
    edges = np.vstack([list(combinations(range(4), 2)), np.stack([leaves * 0, leaves], axis=1)])
    return _out_and_in(CoreMaintainer.from_edges(edges, ring_core=3), edges[[0, 5] * 500])


def _rows() -> Iterator[Call]:
    maintainer, edges = CoreMaintainer(rows=True), graphs.uniform(SIZE, SIZE)
    keys, ops = np.arange(len(edges)), np.array([Op.ROW, Op.ROW_EDGE] * len(edges), np.uint8)
    ends = Ids(np.column_stack([keys, keys, edges]).ravel())
    maintainer.apply(Events(ops, ends, np.zeros(len(ops), np.int64)))
    return ((maintainer.remove_vertex, vertex) for vertex in edges[:5000, 0].tolist())


def _triangles() -> Iterator[Call]:
    corners = np.arange(SIZE - 1).reshape(-1, 3)
    links = np.stack([corners[:, 2], np.roll(corners[:, 0], -1)], axis=1)
    edges = np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2], links])
    chosen = np.random.default_rng(1).permutation(links)[:2000]
    return _out_and_in(CoreMaintainer.from_edges(edges, ring_core=1), chosen)


def _cycle() -> Iterator[Call]:
    line = np.arange(SIZE)
    edges = np.stack([line, np.roll(line, -1)], axis=1)
    return _out_and_in(CoreMaintainer.from_edges(edges, ring_core=1), edges[[123_456, 654_321]])
