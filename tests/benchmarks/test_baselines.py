import subprocess
import sys
from functools import partial

import igraph
import networkx as nx
import numpy as np
import pytest

from benchmarks.baselines._order_based import OrderBased
from benchmarks.baselines._traversal import Traversal
from benchmarks.paper.comparison import SYSTEMS
from tests.oracle import papers_example

EVERY = SYSTEMS | {h: partial(OrderBased, treap=True, heuristic=h) for h in ("large", "random")}


def array(edges):
    return np.array([*edges], np.int32).reshape(-1, 2)


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize(("vertices", "density"), [(12, 40), (60, 90), (60, 300)])
def test_every_update_agrees_with_igraph(name, vertices, density):
    rng = np.random.default_rng(density)

    def any_edge():
        return tuple(sorted((rng.choice(vertices, 2, replace=False) + 1).tolist()))

    edges = {any_edge() for _ in range(density)}
    system = EVERY[name](vertices, array(edges))
    for _ in range(700):
        edge = (
            any_edge()
            if rng.random() > len(edges) / density / 2
            else sorted(edges)[rng.integers(len(edges))]
        )
        system.update(array([edge]), edge not in edges)
        edges ^= {edge}
        assert system.cores() == igraph.Graph(n=vertices + 1, edges=edges).coreness()[1:]


def test_the_papers_example():
    number = {name: i for i, name in enumerate(nx.Graph(papers_example()), 1)}
    edges = array((number[u], number[v]) for u, v in papers_example())
    new = array([(number["v4"], number["u0"])])
    assert Traversal(len(number), edges, hops=2).update(new, True).tolist() == [1999]
    system = OrderBased(len(number), edges, treap=True)
    regions = [
        system.region_size(number["u0"], kind) for kind in ("subcore", "pure core", "order core")
    ]
    assert regions == [2001, 1999, 1]
    assert system.update(new, True).tolist() == [1]


def test_the_paper_command_writes_tables_and_plots(tmp_path):
    nx.write_edgelist(nx.barabasi_albert_graph(500, 4, seed=1), tmp_path / "g.txt", data=False)
    subprocess.run(
        [sys.executable, "-m", "benchmarks.paper", tmp_path / "g.txt", "--out", tmp_path],
        check=True,
    )
    report = (tmp_path / "paper-g.md").read_text()
    assert all(word in report for word in ("Trav-6", "NetworKit", "order core", "p = 0.2"))
    assert len([*tmp_path.glob("*.png")]) == 5
