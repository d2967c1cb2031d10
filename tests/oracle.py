"""Expected results, from igraph and plain dictionaries. Nothing here uses corestream's code."""

import gzip
import os
from pathlib import Path

import igraph
import pytest

GRAPHS = Path(
    os.environ.get("CORESTREAM_TEST_DATA", Path(__file__).parents[2] / "shared"), "graphs"
)


def shared_graph(name):
    if not (GRAPHS / name).exists():
        pytest.skip(f"the public graph {name} is not in {GRAPHS}")
    return GRAPHS / name


def rows_of(name):
    with gzip.open(shared_graph(name), "rt") as lines:
        return [line.split() for line in lines if line[0] not in "#%"]


def cores_of(edges):
    number = {}
    pairs = [
        (number.setdefault(u, len(number)), number.setdefault(v, len(number)))
        for u, v in edges
        if u != v
    ]
    graph = igraph.Graph(n=len(number), edges=pairs).simplify()
    return dict(zip(number, graph.coreness(), strict=True))


def difference(before, after):
    """V*, as {vertex: (old, new)}."""
    changes = {v: (before.get(v, 0), after.get(v, 0)) for v in before.keys() | after.keys()}
    return {v: change for v, change in changes.items() if change[0] != change[1]}


class Model:
    """The graph that a stream of events describes."""

    def __init__(self, counted=False, window=None):
        self.counted, self.window = counted, window
        self.edges = {}  # edge -> (count, last seen)
        self.clock = float("-inf")

    def apply(self, op, u, v=None, ts=0):
        self.clock = max(self.clock, ts)
        edge = frozenset((u, v))
        if edge in self.edges and self._expired(self.edges[edge][1]):
            del self.edges[edge]
        count, seen = self.edges.get(edge, (0, ts))
        if op == "remove_vertex":
            self.edges = {e: state for e, state in self.edges.items() if u not in e}
        elif op == "insert" and u != v and not self._expired(ts):
            self.edges[edge] = (count + 1 if self.counted else 1, max(seen, ts))
        elif op == "remove" and count > 1:
            self.edges[edge] = (count - 1, seen)
        elif op == "remove":
            self.edges.pop(edge, None)

    def feed(self, events):
        for event in events:
            v = str(event.get("v"))
            self.apply(event.get("op", "insert"), str(event["u"]), v, event.get("ts", 0))
        return self

    def live_edges(self):
        return [edge for edge, (_, seen) in self.edges.items() if not self._expired(seen)]

    def cores(self):
        return cores_of(self.live_edges())

    def rings(self, k):
        return set(rings_of(self.live_edges(), k))

    def _expired(self, seen):
        return self.window is not None and seen + self.window <= self.clock


class Chains:
    """The guarantee: each vertex's records chain from 0, and its seq rises."""

    def __init__(self, deltas=()):
        self.last = {}
        for delta in deltas:
            self.add(delta)

    def add(self, delta):
        vertex = (delta["graph"], delta["vertex"]) if "graph" in delta else delta["vertex"]
        core, seq = self.last.get(vertex, (0, -1))
        assert delta["old"] == core, f"broken chain: {delta} follows core {core}"
        assert delta["seq"] > seq, f"{delta} follows seq {seq}"
        assert delta["core"] != core, f"{delta} changes nothing"
        self.last[vertex] = (delta["core"], delta["seq"])

    def cores(self):
        return {vertex: core for vertex, (core, _) in self.last.items() if core}


def papers_example():
    """The paper's Figure 3, rebuilt from its text. Inserting (v4, u0) is its running example."""
    chains = [("u0", "u1"), *((f"u{i}", f"u{i + 2}") for i in range(1999))]
    ring = [("v1", "v2"), ("v2", "v3"), ("v3", "v4"), ("v4", "v5"), ("v5", "v1")]
    cliques = [
        (f"v{i}", f"v{j}") for s in (6, 10) for i in range(s, s + 4) for j in range(i + 1, s + 4)
    ]
    return [*chains, *ring, *cliques, ("u0", "v5"), ("v2", "v7"), ("v1", "v10")]


def rings_of(edges, k):
    """The connected parts of the k-core, as {members: number of edges}."""
    graph = igraph.Graph.TupleList((u, v) for u, v in edges if u != v).simplify()
    core = graph.induced_subgraph([v for v, c in enumerate(graph.coreness()) if c >= k])
    return {frozenset(part.vs["name"]): part.ecount() for part in core.decompose()}


class RingFold:
    """The guarantee for rings: each one's own records fold to its members."""

    def __init__(self, records=()):
        self.live, self.ended, self.last = {}, set(), {}
        self.links = {}  # by ring, then by edge; only while every record has listed them
        for record in records:
            self.add(record)

    def add(self, record):
        ring, event, last = record["ring"], record["event"], self.last.get(record["ring"], {})
        assert ring not in self.ended, f"{record} is of a ring that has ended"
        if last.get("more"):
            assert (last["event"], last["seq"]) == (event, record["seq"])
        else:
            assert (event == "formed") == (not last), f"{record} follows {last}"
            assert record.get("seq", 0) >= last.get("seq", 0)
        members, joined, left = self.live.setdefault(ring, set()), record["joined"], record["left"]
        moved = joined or left or record.get("linked") or record.get("unlinked")
        assert moved and not members & set(joined) and set(left) <= members, record
        members.difference_update(left)
        members.update(joined)
        self._move_links(record, starts=record.get("relinked") or not last)
        self.last[ring] = record
        if not record.get("more"):
            assert record["size"] == len(members), record
            listed = record.get("members")
            assert (set(listed) == members) if len(members) <= 100 else listed is None, record
            assert (event in ("merged", "dissolved")) == (not members), record
            if not members:
                self.ended.add(ring)
                del self.live[ring]

    def _move_links(self, record, starts):
        ring = record["ring"]
        if starts:
            self.links[ring] = {}
        if record.get("linked") is None or ring not in self.links:
            self.links.pop(ring, None)
            return
        links, left = self.links[ring], set(record["left"])
        for edge in [edge for edge in links if edge & left] if left else ():
            del links[edge]
        for pair in record["unlinked"]:
            del links[frozenset(pair)]
        for u, v, *cited in record["linked"]:
            assert frozenset((u, v)) not in links and {u, v} <= self.live[ring], record
            links[frozenset((u, v))] = cited
        assert record.get("more") or len(links) == record["edges"], record

    def edges(self):
        """Those of all the live rings."""
        return {edge for ring in self.live for edge in self.links[ring]}

    def rings(self):
        return set(map(frozenset, self.live.values()))


class Table:
    """The graph that a table's live rows describe."""

    def __init__(self, window=None):
        self.rows, self.window, self.clock = {}, window, float("-inf")

    def set(self, key, edges, ts=0):
        self.tick(ts)
        self.rows[key] = (list(edges), ts)

    def tick(self, ts):
        self.clock = max(self.clock, ts)

    def remove_vertex(self, vertex):
        self.rows = {
            k: ([e for e in es if vertex not in e], ts) for k, (es, ts) in self.rows.items()
        }

    def edges(self):
        live = (
            es for es, ts in self.rows.values() if not self.window or ts + self.window > self.clock
        )
        return {frozenset(edge) for edges in live for edge in edges if edge[0] != edge[1]}

    def cores(self):
        return cores_of(self.edges())

    def rings(self, k):
        return set(rings_of(self.edges(), k))
