"""Work that is spread over later events must leave a sound graph between any two of them."""

import numpy as np
import pytest

from maintainer import CoreMaintainer, Events, Ids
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


def test_a_window_that_splits_its_table_and_shrinks_again_loses_no_edge():
    count, window = 900_000, 500_000
    ends = np.stack([np.arange(count) % 1000, 1000 + np.arange(count) // 1000], axis=1)
    m, times = CoreMaintainer(timed=True, evidence=True), np.arange(count)
    m.apply(Events(np.zeros(count, np.uint8), Ids(ends.ravel()), times), times - window)
    assert m.edge_count == window
    assert all(m.link(*ends[at].tolist()).time == at for at in range(count - window, count, 97))
    m.apply(Events(np.zeros(1, np.uint8), Ids.of([-1, -2]), times[-1:]), times[-1:] - 10)
    m.check()
    assert m.edge_count == 11


def test_reorderings_end_although_one_vertex_takes_the_steps_of_many_insertions():
    """Three vertices of the large shell also have 10,000 leaves each."""
    leaves = [(leaf % 3, leaf) for leaf in range(10**6, 10**6 + 30_000)]
    pairs = np.random.default_rng(3).integers(0, 3000, (40_000, 2))
    edges = [(u, v) for u, v in pairs.tolist() if u != v]
    graph = CoreMaintainer.from_edges(leaves)
    for start in range(0, len(edges), 500):
        graph.insert_edges(edges[start : start + 500])
        graph.check()
    assert graph.stats.reorders > 2  # one starts only when the last has ended
    assert graph.core_numbers() == cores_of({(min(edge), max(edge)) for edge in leaves + edges})
