"""What someone who knows NetworkX would guess, checked against NetworkX."""

import copy
import pickle
import subprocess
import sys
from importlib.metadata import version

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import corestream
import maintainer
from corestream import CoreMaintainer
from tests.maintainer.streams import edges_of

GRAPH = nx.Graph(nx.powerlaw_cluster_graph(120, 3, 0.5, seed=1).edges)
GRAPH.add_edges_from([*nx.complete_graph(7).edges, (0, 120), (120, 121), (5, 122), (6, 122)])
EDGES = set(map(frozenset, GRAPH.edges))


@pytest.fixture
def m():
    return CoreMaintainer.from_networkx(GRAPH)


def test_the_package_has_a_version_and_all_of_the_maintainers_names():
    assert corestream.__version__ == version("corestream")
    assert all(
        getattr(corestream, name) is getattr(maintainer, name) for name in maintainer.__all__
    )


@pytest.mark.unsanitized
def test_no_other_graph_library_is_imported():
    others = "{'networkx', 'igraph', 'pandas', 'scipy', 'confluent_kafka'}"
    code = f"import sys, corestream; print({others} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_it_is_a_collection_of_vertices(m):
    assert (len(m), set(m), edges_of(m), len(m.edges())) == (123, set(GRAPH), EDGES, len(EDGES))
    assert [v in m for v in (0, np.int32(0), "0", 999, 1.5, None, 2**70)] == [True] * 2 + [
        False
    ] * 5
    for u in (0, 17, 121):
        assert sorted(m.neighbors(u)) == sorted(GRAPH.neighbors(u))
        assert [m.has_edge(u, v) for v in range(125)] == [GRAPH.has_edge(u, v) for v in range(125)]
    assert repr(m) == f"<CoreMaintainer: 123 vertices, {len(EDGES)} edges, max core 6>"
    assert CoreMaintainer()


@pytest.mark.parametrize("k", range(8))
def test_cores_shells_crusts_and_coronas(m, k):
    for name in ("k_core", "k_shell", "k_crust", "k_corona"):
        assert getattr(m, name)(np.int64(k)) == set(getattr(nx, name)(GRAPH, k)), name


def test_the_degeneracy_order(m):
    place, cores = {v: at for at, v in enumerate(m.degeneracy_order())}, nx.core_number(GRAPH)
    assert [cores[v] for v in place] == sorted(cores.values())
    assert all(sum(place[w] > place[v] for w in GRAPH[v]) <= cores[v] for v in GRAPH)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_copies_are_whole_and_independent(clone):
    original = CoreMaintainer.from_edges([(1, 2), (2, 1), (2, "c")], counted=True, ring_core=1)
    other = clone(original)
    assert (other.remove_edge(1, 2), len(other.remove_edge(1, 2))) == ([], 1)
    assert (original.edge_count, other.edge_count, other.rings()[0].size) == (2, 1, 2)


def test_to_and_from_other_libraries(m):
    cores, frame = nx.core_number(GRAPH), nx.to_pandas_edgelist(GRAPH)
    matrix = nx.to_scipy_sparse_array(GRAPH, nodelist=range(123))
    named = igraph.Graph.TupleList(GRAPH.edges)
    sources = [frame, frame.astype({"target": float}), matrix, sparse.triu(matrix), named, m]
    for source in [*sources, igraph.Graph(list(GRAPH.edges)), nx.MultiDiGraph(GRAPH)]:
        assert CoreMaintainer.from_edges(source).core_numbers() == cores
    assert CoreMaintainer.from_pandas(frame.assign(weight=0.5)).core_numbers() == cores

    assert nx.utils.edges_equal(m.to_networkx().edges, GRAPH.edges)
    assert dict(m.to_networkx().nodes(data="core")) == cores
    graph = m.to_igraph()
    assert dict(zip(graph.vs["name"], graph.coreness(), strict=True)) == cores
    assert nx.core_number(nx.from_pandas_edgelist(m.to_pandas())) == cores
    ours, ids = m.to_scipy()
    assert not (ours != nx.to_scipy_sparse_array(GRAPH, nodelist=ids)).nnz


def test_from_edges_counts_and_times():
    edges = [(1, 2), (2, 1), (2, 3), (4, 4)]
    frame = CoreMaintainer.from_edges(edges, counted=True, times=[5, 9, 7, 1]).to_pandas()
    assert sorted(frame[["count", "seen"]].to_numpy().tolist()) == [[1, 7], [2, 9]]
    assert CoreMaintainer.from_edges(edges, timed=True).image().seen.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda m: m.from_edges([{"u": 1, "v": 2}]), TypeError),
        (lambda m: m.insert_edges([{"u": 1, "v": 2}]), TypeError),
        (lambda m: m.k_core(1.5), TypeError),
        (lambda m: m.k_shell("2"), TypeError),
        (lambda m: m.component(0, 1.5), TypeError),
        (lambda m: m.from_edges([(1, 2)], times=[1.5]), ValueError),
        (lambda m: m.from_edges(sparse.eye_array(2, 3)), ValueError),
        (lambda m: m.from_edges(pd.DataFrame({"a": [1], "b": [2], "c": [3]})), ValueError),
        (
            lambda m: m.from_pandas(pd.DataFrame({"source": [1, 2], "target": [2, None]})),
            ValueError,
        ),
        (lambda m: m.from_pandas(pd.DataFrame({"source": [1], "target": [2.5]})), TypeError),
    ],
)
def test_what_would_be_misread_is_an_error(m, call, error):
    with pytest.raises(error):
        call(m)


def test_a_core_change_hashes_as_its_tuple_does():
    changes = CoreMaintainer().insert_edge("a", 2)
    assert set(changes) == {("a", 0, 1), (2, 0, 1)}
    assert [hash(change) for change in changes] == [hash((*change,)) for change in changes]


@pytest.mark.unsanitized
def test_numpy_integers_pass_the_type_checker():
    code = (
        "import numpy as np; from corestream import CoreMaintainer; m = CoreMaintainer(); "
        "i = np.int64(1); m.insert_edge(i, 'b'); m.core_number(i); m.k_core(i); m.k_core(1.5)"
    )
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file=",
        "--follow-imports=silent",
        "-c",
        code,
    ]
    errors = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()[:-1]
    assert ['"float"' in error for error in errors] == [True]
