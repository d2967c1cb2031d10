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
