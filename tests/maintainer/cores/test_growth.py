"""Work that is spread over later events must leave a sound graph between any two of them."""

import numpy as np
import pytest

from maintainer import CoreMaintainer
from tests.oracle import cores_of


@pytest.mark.parametrize("counted", [False, True])
def test_growing_with_removals_and_then_shrinking(counted):
    """Uniform edges degrade the k-order, and new ids keep the id table growing."""
    rng, graph, live = np.random.default_rng(2), CoreMaintainer(counted=counted), set()
    for step in range(1, 400):
        pairs = rng.integers(0, 3000, (100, 2))
        pairs[:10, 0] = 10**6 + 10 * step + np.arange(10)
        new = {(u, v) for u, v in np.sort(pairs).tolist() if u != v} - live
        graph.insert_edges(sorted(new))
        gone = sorted(new)[::-7]
        graph.remove_edges(gone)
        live |= new - set(gone)
        graph.check()
    assert graph.stats.reorders > 2
    assert graph.core_numbers() == cores_of(live)

    edges = sorted(live)
    graph.remove_edges(edges[500:])
    for start in range(500, 2000, 50):
        graph.insert_edges(edges[start : start + 50])
        graph.check()
    assert graph.core_numbers() == cores_of(edges[:2000])


@pytest.mark.unsanitized
def test_high_cores_fall_and_rise_among_over_a_million_vertices():
    """There a falling vertex finds its peers through the ceilings of groups of vertices."""
    rng = np.random.default_rng(3)
    dense = np.unique(np.sort((400 * rng.random((30_000, 2)) ** 2).astype(int)), axis=0)
    dense = dense[dense[:, 0] != dense[:, 1]]
    rest = np.arange(1000, 1_101_000).reshape(-1, 2)
    graph = CoreMaintainer.from_edges(rng.permutation(np.vstack([dense, rest])))
    assert graph.max_core > 40

    def agrees(edges):
        expected = cores_of(edges.tolist())
        return {v: graph.core_number(v) for v in expected} == expected

    for _ in range(3):
        gone, kept = np.split(rng.permutation(dense), 2)
        graph.remove_edges(gone)
        assert agrees(kept)
        graph.insert_edges(gone)
        assert agrees(dense)
    graph.check()
