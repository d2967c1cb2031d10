"""The compiled state behind `CoreMaintainer`: its edges, its graph and its lock."""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.ref import Py_INCREF
from cython.cimports.cpython.tuple import PyTuple_SET_ITEM
from cython.cimports.maintainer.batches._results import Results
from cython.cimports.maintainer.cores._adjacency import degree
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.edges._hubs import is_hub
from cython.cimports.maintainer.edges._row_source import RowSource
from cython.cimports.maintainer.edges._source import INSERT, NO_ORIGIN, REMOVE_VERTEX
from cython.cimports.maintainer.edges._together_source import TogetherSource
from cython.cimports.maintainer.graph._prefetch import fetch_lists
from cython.cimports.maintainer.graph._queries import has_prefix
from cython.cimports.maintainer.graph._ring_queries import describe
from cython.cimports.maintainer.ids._id_columns import Id, from_object, to_object
from cython.cimports.maintainer.support._lock import Lock
from cython.cimports.maintainer.support._platform import new_tuple, other_end, prefetch

from maintainer.values.answers import Ring, Stats
from maintainer.values.columns import CoreChange, VertexId
from maintainer.values.ring_changes import NO_RING_CHANGES, Link, RingChanges, link_of
from maintainer.values.rules import Rules


class Engine:
    """The state of one `CoreMaintainer`, with the calls that have to read its C structures.

    A method that shares its name with one of `CoreMaintainer` is documented there. Any thread may
    use the engine inside `with engine:`, which holds the lock. `apply_one` is the exception: it
    takes the lock itself.
    """

    def __init__(self, rules: Rules, label_bits: cython.int = 62) -> None:
        self.lock = Lock()
        self.edges = Edges(rules, label_bits)
        self.graph = self.edges.graph
        self.last_ring_changes: RingChanges = NO_RING_CHANGES

    def __enter__(self) -> "Engine":
        self.lock.acquire()
        return self

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> None:
        self.lock.release()

    def apply_one(self, op: cython.int, u: Any, v: Any) -> list[CoreChange] | None:
        """Run one event of the first source without the cost of a batch. Return its core changes.

        Return None, and change nothing, if the event needs a batch after all. An insert or a
        removal does so if the graph has rows, or if its first source was dropped.
        """
        names = cython.declare(Id[2])
        from_object(u, names)
        from_object(v, names + 1)
        edges, graph = self.edges, self.graph
        first: cython.int = 0
        second: cython.int = 0
        self.lock.acquire()  # by hand, because `with` would take a tenth of the call's time
        try:
            if op != REMOVE_VERTEX and (edges.has_rows or not edges.source_at[0]):
                return None
            if op != REMOVE_VERTEX and edges.is_ignored(names[0], names[1]):
                names[1] = names[0]  # a self-loop, which is no edge
            graph.ids.fetch(names[0])
            graph.ids.fetch(names[1])
            edges.reserve(vertices=2)
            first = graph.ids.lookup(names[0], create=op == INSERT)
            second = graph.ids.lookup(names[1], create=op == INSERT)
            if op != REMOVE_VERTEX:
                edges.fetch(source=0, u=first, v=second)
            prefetch(graph.ids.keys + first)  # a core that changes is most often one of these two
            prefetch(graph.ids.keys + second)
            fetch_lists(graph, first, second, inserts=op == INSERT)
            graph.event = graph.time = 0
            edges.apply(source=0, op=op, u=first, v=second, time=0, origin=NO_ORIGIN)
            return self._take_changes()
        finally:
            edges.live.forget_if_isolated(first)
            edges.live.forget_if_isolated(second)
            edges.tidy()
            self.lock.release()

    def _take_changes(self) -> list[Any]:
        """Return the logged core changes as a list, and store the event's ring changes."""
        graph, changes = self.graph, []
        for i in range(graph.log_size):
            change = graph.log[i]
            vertex = to_object(graph.ids.name_of(change.vertex))
            changes.append(_core_change(vertex, change.old, change.new))
        self.last_ring_changes = NO_RING_CHANGES
        if graph.has_rings and graph.rings.log.record_count:
            results = Results(self.edges)
            results.collect_rings()
            self.last_ring_changes = results.ring_changes()
        return changes

    def vertex_count(self) -> int:
        return self.graph.order.vertex_count()

    def edge_count(self) -> int:
        return self.graph.adjacency.edge_count

    def live_edge_count(self) -> int:
        return self.edges.live.count()

    def row_count(self) -> int:
        return sum([cython.cast(RowSource, table).rows.keys.count for table in self._tables()])

    def hub_count(self) -> int:
        return self.edges.live.hubs.vertices.size if self.edges.live.has_hubs else 0

    def ring_core(self) -> int:
        return self.graph.rings.parts.k

    def ring_count(self) -> int:
        return self.graph.rings.count

    def max_core(self) -> int:
        return self.graph.order.max_core()

    def stats(self) -> Stats:
        graph = self.graph
        acting = [source for source in self.edges.sources if isinstance(source, TogetherSource)]
        return Stats(
            visited=graph.insertion.visited,
            promoted=graph.promoted,
            demoted=graph.demoted,
            relabelled=graph.order.relabelled,
            reorders=graph.reordering.count,
            overwritten=sum([cython.cast(RowSource, rows).overwritten for rows in self._tables()]),
            searched=graph.rings.forest.search.searched,
            meetings=sum([cython.cast(TogetherSource, source).meetings for source in acting]),
            crowd_cuts=sum([cython.cast(TogetherSource, source).cuts for source in acting]),
        )

    def _tables(self) -> list[Any]:
        """Return the sources that are made of rows."""
        return [source for source in self.edges.sources if isinstance(source, RowSource)]

    def find(self, vertex: Any) -> cython.int:
        """Return the vertex number of an id. An unknown id gives vertex 0, which has no edges."""
        name = cython.declare(Id)
        from_object(vertex, cython.address(name))
        return self.graph.ids.lookup(name, create=False)

    def core_number(self, vertex: Any) -> int:
        return self.graph.order.core[self.find(vertex)]

    def degree(self, vertex: Any) -> int:
        return degree(self.graph.adjacency.vertices + self.find(vertex))

    def live_degree(self, vertex: Any) -> int:
        return self.edges.live.degree(self.find(vertex))

    def is_hub(self, vertex: Any) -> bool:
        return bool(self.edges.live.has_hubs and is_hub(self.edges.live.hubs, self.find(vertex)))

    def describe(self, vertices: Any) -> list[Any]:
        graph, live, found = self.graph, self.edges.live, []
        for vertex in vertices:
            v = self.find(vertex)
            slot = graph.rings.parts.members[v].part if graph.has_rings else 0
            ring = graph.rings.rings[slot].number if slot else 0
            hub: cython.bint = live.has_hubs and is_hub(live.hubs, v)
            edges = degree(graph.adjacency.vertices + v)
            found.append((graph.order.core[v], edges, hub, live.degree(v), ring or None))
        return found

    def set_aside_neighbours(self, vertex: Any, limit: int) -> list[VertexId]:
        live = self.edges.live
        found: list[Any] = []
        end: cython.uint = live.hubs.aside.holders[self.find(vertex)].first if live.has_hubs else 0
        while end and len(found) < limit:
            found.append(
                to_object(self.graph.ids.name_of(live.hubs.aside.ends[other_end(end)].vertex))
            )
            end = live.hubs.aside.ends[end].next
        return found

    def has_edge(self, u: Any, v: Any) -> bool:
        return bool(self.graph.has_edge(self.find(u), self.find(v)))

    def hubs(self, prefix: bytes, start: int, limit: int) -> dict[VertexId, int]:
        if not self.edges.live.has_hubs:
            return {}
        hubs, found = self.edges.live.hubs, []
        for i in range(hubs.vertices.size):
            v = hubs.vertices.items[i]
            if has_prefix(self.graph, v, prefix, len(prefix)):
                found.append((v, hubs.live_degree(v)))
        table = np.array(found, np.int64).reshape(-1, 2)
        vertices, degrees = table.T
        chosen = table[np.lexsort((vertices, -degrees))][start:][:limit].tolist()
        return {to_object(self.graph.ids.name_of(hub)): edges for hub, edges in chosen}

    def link(self, u: Any, v: Any) -> Link | None:
        live, first, second = self.edges.live, self.find(u), self.find(v)
        if not (live.has_evidence and live.has(first, second)):
            return None
        cited = live.evidence.cite(first, second)
        return link_of(u, v, cited.time, cited.source, cited.origin, cited.earlier)

    def ring_of(self, vertex: Any) -> Ring | None:
        found = self.find(vertex)
        slot = self.graph.rings.parts.members[found].part if self.graph.has_rings else 0
        return describe(self.graph, slot) if slot and self.graph.rings.rings[slot].number else None


def _core_change(vertex: Any, old: cython.int, new: cython.int) -> Any:
    """Return CoreChange(vertex, old, new), built without its slow Python constructor."""
    change = new_tuple(CoreChange, 3)
    field: object
    for at in range(3):
        field = vertex if at == 0 else old if at == 1 else new
        Py_INCREF(field)
        PyTuple_SET_ITEM(change, at, field)
    return change
