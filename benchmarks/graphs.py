"""Graphs to measure on, and igraph's word on their cores."""

import random
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import igraph
import numpy as np

from consumer.input.edge_file import EdgeFile
from consumer.settings import Files, Records, Semantics
from maintainer import Column, CoreMaintainer, Ids

Result = TypeVar("Result")

UPDATES = 100_000


def timed(call: Callable[..., Result], *arguments: Any) -> tuple[float, Result]:
    start = time.perf_counter()
    result = call(*arguments)
    return time.perf_counter() - start, result


def load(path: Path) -> Column:
    """The paper's protocol: the simple graph, renumbered densely, with its edges shuffled."""
    source = EdgeFile(str(path), Files(), Records(), Semantics())
    ends = Ids.concatenate([batch.decoded.events.ends for batch in source.batches()]).to_array()
    source.finish()
    return simplified((ends.astype(str) if ends.dtype == object else ends).reshape(-1, 2))


def simplified(edges: Column) -> Column:
    edges = edges[edges[:, 0] != edges[:, 1]]
    edges = np.sort(np.unique(edges, return_inverse=True)[1].reshape(-1, 2), axis=1)
    packed = np.random.default_rng(1).permutation(
        np.unique(edges[:, 0] << 32 | edges[:, 1], return_counts=True)[0]
    )
    return np.stack([packed >> 32, packed & 0xFFFFFFFF], axis=1)


def split(edges: Column) -> tuple[Column, Column]:
    """The edges to index, and the last 100,000 to update; half of them, in a small graph."""
    count = min(UPDATES, len(edges) // 2)
    return edges[:-count], edges[-count:]


def preferential(vertices: int, edges_each: int) -> Column:
    random.seed(1)  # which igraph draws from
    return simplified(np.array(igraph.Graph.Barabasi(vertices, edges_each).get_edgelist()))


def uniform(vertices: int, edges: int) -> Column:
    return simplified(np.random.default_rng(1).integers(0, vertices, (edges, 2)))


def skewed(vertices: int, edges: int, seed: int = 1, shuffled: bool = True) -> Column:
    """Heavy-tailed degrees, cheaply and at any size. A few edges repeat.

    Unless the ids are `shuffled`, the lowest have the highest degrees.
    """
    rng, result = np.random.default_rng(seed), np.empty((edges, 2), np.int64)
    names = np.random.default_rng(0).permutation(vertices) if shuffled else np.arange(vertices)
    for part in np.array_split(result, edges // 1_000_000 + 1):
        part[:] = names[(vertices * rng.random(part.shape) ** 2).astype(np.int64)]
    return result


def coreness(edges: Column, vertices: int = 0) -> list[int]:
    return igraph.Graph(n=vertices, edges=edges).simplify().coreness()


def require_cores(maintainer: CoreMaintainer, expected: list[int]) -> None:
    if maintainer.core_numbers() != {v: core for v, core in enumerate(expected) if core}:
        raise AssertionError("the maintainer's cores differ from igraph's")
