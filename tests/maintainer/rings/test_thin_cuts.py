"""Parts that are large enough to be divided into regions, and only just hold together."""

import os
from itertools import combinations, pairwise

import igraph
import numpy as np
import pytest

from maintainer import CoreMaintainer

ROUNDS = int(os.environ.get("CORESTREAM_TEST_ROUNDS", "1"))


def band(size, width, start=0):
    steps = range(1, width + 1)
    return [(start + v, start + (v + step) % size) for step in steps for v in range(size)]


def community(rng, size, start):
    return [tuple(edge) for edge in (start + rng.integers(0, size, (4 * size, 2))).tolist()]


def necklace(rng):
    """Communities in a circle, each with one to three edges to the next."""
    edges = [edge for n in range(6) for edge in community(rng, 600, 600 * n)]
    ends = rng.integers(0, 600, (12, 2)).tolist()
    bridges = [(n % 6 * 600 + u, (n + 1) % 6 * 600 + v) for n, (u, v) in enumerate(ends)]
    return edges + bridges, bridges


def strands(rng):
    """Long paths between a few junctions."""
    edges = []
    for n, (u, v) in enumerate(rng.integers(0, 4, (8, 2)).tolist()):
        path = [u, *range(10 + 700 * n, 710 + 700 * n), v]
        edges += pairwise(path)
    return edges, edges


SHAPES = {
    "cycle": lambda rng: (band(5000, 1), band(5000, 1)),
    "band": lambda rng: (band(4000, 2), [e for e in band(4000, 2) if e[0] % 1000 < 2]),
    "necklace": necklace,
    "strands": strands,
}


def sizes_by_igraph(edges, k):
    graph = igraph.Graph(edges=list(edges))
    core = graph.induced_subgraph([v for v, core in enumerate(graph.coreness()) if core >= k])
    return sorted(core.connected_components().sizes())


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_rings_are_igraphs_as_thin_cuts_come_and_go(shape, k, seed):
    rng = np.random.default_rng(seed)
    edges, weak = SHAPES[shape](rng)
    live = {(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]}
    maintainer, removed = CoreMaintainer.from_edges(sorted(live), ring_core=k), []
    size = max(map(max, live)) + 1
    for step in range(200):
        choice = rng.random()
        if choice < 0.03:
            vertex = weak[rng.integers(len(weak))][0]
            removed += [edge for edge in live if vertex in edge]
            live -= set(removed)
            maintainer.remove_vertex(vertex)
        elif choice < 0.1:
            edge = tuple(sorted(rng.choice(size, 2, replace=False).tolist()))
            live.add(edge)
            weak = [edge, *weak]
            maintainer.insert_edge(*edge)
        elif choice < 0.1 + 0.2 * len(removed):
            live.add(edge := removed.pop(rng.integers(len(removed))))
            maintainer.insert_edge(*edge)
        elif (edge := tuple(sorted(weak[rng.integers(len(weak))]))) in live:
            live.remove(edge)
            removed.append(edge)
            maintainer.remove_edge(*edge)
        if step % 10 == 0:
            maintainer.check()
            assert sorted(maintainer.ring_sizes.tolist()) == sizes_by_igraph(live, k)


def searched_each(maintainer, edges):
    """Edges that searches read for each removal, as they go out and in, after the first fifty."""
    for number, edge in enumerate(edges):
        if number == 50:
            before = maintainer.stats.searched
        maintainer.remove_edge(*edge)
        maintainer.insert_edge(*edge)
    maintainer.check()
    assert maintainer.ring_count == 1
    return (maintainer.stats.searched - before) / (len(edges) - 50)


def test_two_communities_are_not_searched_again_for_their_few_bridges():
    size, rng = 20_000, np.random.default_rng(1)
    cliques = [
        e for start in range(0, 2 * size, 5) for e in combinations(range(start, start + 5), 2)
    ]
    bridges = [(0, size), (1000, size + 1000)]
    edges = community(rng, size, 0) + community(rng, size, size) + cliques + bridges
    assert searched_each(CoreMaintainer.from_edges(edges, ring_core=3), bridges * 100) < 10


def test_a_cycle_is_not_walked_for_each_edge():
    """It is made of triangles, so that no core changes."""
    size = 300_000
    triangles = [e for start in range(0, size, 3) for e in combinations(range(start, start + 3), 2)]
    links = np.random.default_rng(1).permutation(band(size, 1)[2::3]).tolist()
    maintainer = CoreMaintainer.from_edges(triangles + links, ring_core=1)
    assert searched_each(maintainer, links[:500]) < size / 20
