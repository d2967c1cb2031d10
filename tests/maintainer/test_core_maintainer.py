import subprocess
import sys
import threading
from collections import Counter
from pathlib import Path
from shutil import copytree, ignore_patterns

import networkx as nx
import numpy as np
import pytest

from maintainer import CoreMaintainer, Events, Ids, Op
from tests.oracle import cores_of, papers_example


def test_the_papers_example_visits_one_vertex():
    m = CoreMaintainer.from_edges(papers_example())
    assert m.histogram() == {1: 2001, 2: 5, 3: 8}
    assert m.insert_edge("v4", "u0") == [("u0", 1, 2)]
    assert m.stats.visited == 1
    assert m.remove_edge("u0", "v4") == [("u0", 2, 1)]


def test_ring_changes_are_those_of_the_latest_update_once_rings_are_off():
    graph = CoreMaintainer.from_edges([(1, 2)], ring_core=1)
    assert len(graph.track_rings(0)) == 1
    graph.insert_edge(2, 3)
    assert len(graph.ring_changes) == 0


@pytest.mark.parametrize(
    "rename",
    [
        int,
        lambda v: v << 32,
        lambda v: -v,
        lambda v: "x" * 40 + str(v),
        lambda v: [v, str(v)][v % 2],
    ],
    ids=["dense", "patterned", "negative", "shared-prefix", "mixed"],
)
def test_bulk_load_and_batches_agree_with_the_oracle(rename):
    pairs = np.random.default_rng(1).zipf(1.3, (30_000, 2)) % 3000
    edges = [(rename(u), rename(v)) for u, v in pairs.tolist()]
    loaded, grown = CoreMaintainer.from_edges(edges), CoreMaintainer()
    grown.insert_edges(edges)
    gone = {frozenset(edge) for edge in edges[::3]}
    for m in (loaded, grown):
        assert m.core_numbers() == cores_of(edges)
        m.remove_edges(edges[::3])
        m.check()
        assert m.core_numbers() == cores_of(e for e in edges if frozenset(e) not in gone)


def test_hubs_come_and_go_in_random_order():
    rng = np.random.default_rng(2)
    edges = np.array([(hub, leaf) for hub in range(3) for leaf in range(hub + 1, 12_000)])
    m = CoreMaintainer()
    for _ in range(2):
        m.insert_edges(rng.permutation(edges))
        m.check()
        assert m.core_numbers() == cores_of(edges.tolist())
        for part in np.array_split(rng.permutation(edges), 4):
            m.remove_edges(part)
            m.check()
    assert (m.vertex_count, m.edge_count, m.max_core) == (0, 0, 0)


def test_a_hub_whose_core_changes_keeps_a_sound_mcd():
    """A falling hub only counts some of its neighbours, and the rest when those have gone."""
    rng = np.random.default_rng(5)
    edges = {(hub, leaf) for hub in (0, 1) for leaf in range(2, 6000) if leaf % 5 or hub}
    m = CoreMaintainer.from_edges(edges)
    for leaving in np.array_split(rng.permutation(sorted(edges)), 30):
        clique = [(u, v) for u in (0, 1, -1, -2) for v in (-3, -4, -5, -6)]
        m.insert_edges(clique)
        m.remove_edges(rng.permutation(clique))
        m.check()
        m.remove_edges(leaving)
        m.check()
        edges -= set(map(tuple, leaving.tolist()))
        assert m.core_numbers() == cores_of(edges)


def test_a_degraded_order_is_rebuilt():
    edges = np.random.default_rng(3).integers(0, 20_000, (150_000, 2))
    m = CoreMaintainer()
    m.insert_edges(edges)
    m.check()
    assert m.core_numbers() == cores_of(edges.tolist())
    assert m.stats.reorders > 0
    assert m.stats.visited < 5 * m.stats.promoted


def test_repeated_moves_to_one_spot_relabel_little():
    m = CoreMaintainer._with_label_bits(24)
    m.insert_edges([(0, leaf) for leaf in range(1, 50_000)])  # each goes to the front of O_1
    m.check()
    assert 0 < m.stats.relabelled < 50_000 * 100


def test_churn_reuses_vertices():
    m = CoreMaintainer()
    for start in range(0, 50_000, 100):
        edges = [(f"a{i}", i) for i in range(start, start + 100)]
        m.insert_edges(edges)
        m.remove_edges(edges)
    assert len(m.image().ids) <= 201


def test_queries_agree_with_networkx():
    graph = nx.disjoint_union(nx.karate_club_graph(), nx.complete_graph(5))
    m, cores = CoreMaintainer.from_edges(graph), nx.core_number(graph)
    assert m.core_numbers() == cores
    assert m.k_core(3) == set(nx.k_core(graph, 3))
    assert m.k_shell(2) == set(nx.k_shell(graph, 2))
    assert m.histogram() == Counter(cores.values())
    assert (m.degree(0), m.core_number("nobody"), m.degree("nobody")) == (16, 0, 0)

    ring = graph.subgraph(nx.node_connected_component(nx.k_core(graph, 4), 0))
    found = m.component(0, 4)
    assert (set(found.cores), found.truncated) == (set(ring), False)
    assert sorted(map(sorted, found.edges)) == sorted(map(sorted, ring.edges))
    cut = m.component(0, 4, limit=4)
    assert (len(cut.cores), len(cut.edges), cut.truncated) == (4, 4, True)
    assert m.component(0, 5).cores == {}


def test_pages_list_each_lasting_vertex_once():
    m = CoreMaintainer.from_edges((f"a{i}", f"b{i}") for i in range(100))
    listed, cursor = [], 0
    while cursor is not None:
        page = m.members(prefix="a", cursor=cursor, limit=7)
        listed += page.to_dict()
        cursor = page.cursor
        m.insert_edge("b0", f"c{cursor}")
    assert sorted(listed) == sorted(f"a{i}" for i in range(100))


@pytest.mark.parametrize(
    "edges",
    [
        np.array([[1, 2], [2, 3]], np.uint8),
        np.array([[1, 2], [2, 3]], np.uint64),
        np.array([[1, 2], [2, 3]], ">i8"),
        np.array([[1, 2], [2, 3]], object),
        np.array([[1, 9, 2], [2, 9, 3]])[:, ::2],
        [[np.int32(1), 2], np.array([2, 3])],
    ],
)
def test_any_integer_array_will_do(edges):
    assert CoreMaintainer().insert_edges(edges).vertex.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("edges", "error"),
    [
        ([(1, 2), (1.5, 2)], TypeError),
        ([(True, 2)], TypeError),
        ([(None, 2)], TypeError),
        (np.ones((2, 2)), TypeError),
        ([(2**63, 1)], OverflowError),
        (np.array([[2**63, 1]], np.uint64), OverflowError),
        (np.ones((2, 3), int), ValueError),
        (["ab"], ValueError),
        ([(1, 2, 3)], ValueError),
        ([("\ud800", 1)], ValueError),
        ([("x" * 2_000_000, 1)], ValueError),
        (Ids(np.array([0, 2]), np.array([2, 2], np.int32), b"abc"), ValueError),
    ],
)
def test_a_bad_batch_changes_nothing(edges, error):
    m = CoreMaintainer()
    with pytest.raises(error):
        m.insert_edges(edges)
    assert m.vertex_count == 0


def test_empty_inputs_and_mismatched_columns():
    m = CoreMaintainer.from_edges([])
    assert len(m.insert_edges(np.empty((0, 2), int))) == len(m.remove_edges([]).net()) == 0
    with pytest.raises(ValueError, match="two ids"):
        m.apply(Events(np.zeros(2, np.uint8), Ids(np.arange(3)), np.zeros(2, np.int64)))


def test_threads_take_turns_and_a_batch_releases_the_gil():
    edges = np.random.default_rng(4).integers(0, 200_000, (200_000, 2))
    m = CoreMaintainer()
    threads = [threading.Thread(target=m.insert_edges, args=(e,)) for e in np.split(edges, 2)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so this thread only runs if a batch gives the GIL up
    try:
        for thread in threads:
            thread.start()
        assert any(thread.is_alive() for thread in threads)
    finally:
        sys.setswitchinterval(interval)
    for thread in threads:
        thread.join()
    assert m.core_numbers() == cores_of(edges.tolist())


@pytest.mark.unsanitized
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_running_out_of_memory_is_an_error_and_leaves_a_sound_graph():
    script = """
import resource, numpy as np, psutil
from maintainer import CoreMaintainer
m, edges = CoreMaintainer(), np.arange(200_000).reshape(-1, 2)
_, hard = resource.getrlimit(resource.RLIMIT_AS)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (200 << 20), hard))
try:
    while True:
        m.insert_edges(edges)
        edges += edges.size
except MemoryError:
    resource.setrlimit(resource.RLIMIT_AS, (hard, hard))
m.check()
assert m.edge_count > 100_000 and m.insert_edge(-1, -2)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    source = Path(__file__).parents[2] / "maintainer"
    copytree(source, tmp_path / "maintainer", ignore=ignore_patterns("*.so"))
    command = [sys.executable, "-c", "import maintainer"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "ImportError" in result.stderr
    assert "make build" in result.stderr


@pytest.mark.parametrize("jitter", [1, 20, 250])
def test_edges_expire_oldest_first_however_their_times_arrive(jitter):
    rng, count, window = np.random.default_rng(1), 5000, 300
    ends = rng.integers(0, 20, (count, 2)) + np.array([0, 20])
    times = np.arange(count) + rng.integers(0, jitter, count)
    cutoffs = np.maximum.accumulate(times) - window
    m = CoreMaintainer(timed=True)
    ran = m.apply(Events(np.zeros(count, np.uint8), Ids(ends.ravel()), times), cutoffs).events

    seen, due = {}, iter(cutoffs.tolist())
    pairs = ran.ends.keys.reshape(-1, 2).tolist()
    for op, pair, time in zip(ran.op.tolist(), pairs, ran.time.tolist(), strict=True):
        edge = frozenset(pair)
        if op == Op.EXPIRE:
            assert time == min(seen.values()) == seen.pop(edge)
        else:
            assert min(seen.values(), default=time) > next(due)
            seen[edge] = max(time, seen.get(edge, time))
    assert m.edge_count == len(seen) > 0
