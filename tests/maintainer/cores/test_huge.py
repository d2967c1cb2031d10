"""More edges than a signed 32-bit index can count the ends of."""

import os

import numpy as np
import pytest

from maintainer import CoreMaintainer, Ids
from maintainer.storage import snapshot
from maintainer.storage.pieces import PIECE, Edges, Header, Vertices

VERTICES, REACH = 11_000_000, 100


def circle():
    """Each vertex is joined to the next REACH, so every core is twice that."""
    yield Header(VERTICES, VERTICES * REACH)
    for start in range(0, VERTICES, PIECE):
        ids = np.arange(start, min(start + PIECE, VERTICES))
        yield Vertices(Ids(ids), np.full(len(ids), 2 * REACH, np.int32))
    for start in range(0, VERTICES, 1000):
        u = np.arange(start, start + 1000).repeat(REACH)
        v = (u + np.tile(np.arange(REACH) + 1, 1000)) % VERTICES
        yield Edges(np.stack([u, v], axis=1).astype(np.int32))


@pytest.mark.skipif(not os.environ.get("CORESTREAM_TEST_LONG"), reason="`make test-huge` runs it")
def test_a_restore_of_over_a_billion_edges():
    loader = CoreMaintainer.loader()
    for chunk in snapshot.encode(circle()):
        loader.feed(chunk)
    graph = loader.finish()
    assert (graph.edge_count, graph.histogram()) == (VERTICES * REACH, {2 * REACH: VERTICES})
    last = VERTICES - 1
    assert graph.insert_edge(last, "leaf") == [("leaf", 0, 1)]
    assert len(graph.remove_edges([(last, 0)])) == VERTICES
    assert graph.histogram() == {1: 1, 2 * REACH - 1: VERTICES}
