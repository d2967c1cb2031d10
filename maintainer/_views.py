"""The maintainer's queries: the second of its three layers."""

import sys
from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer.cores._adjacency import degree
from cython.cimports.maintainer.edges._hubs import is_hub
from cython.cimports.maintainer.edges._row_source import RowSource
from cython.cimports.maintainer.edges._source import NO_ORIGIN
from cython.cimports.maintainer.graph._queries import has_prefix
from cython.cimports.maintainer.graph._ring_queries import describe
from cython.cimports.maintainer.ids._id_columns import Id, from_object, to_object

from maintainer.edges import _check
from maintainer.edges.ignore_list import IgnoreList
from maintainer.graph import _queries, _ring_queries
from maintainer.values.answers import Component, Page, Ring, RingPage, Stats
from maintainer.values.columns import AnyId, Column, Ids, VertexId, Whole, whole
from maintainer.values.ring_changes import Link

if not cython.compiled:  # for type checkers; the compiler has it from the .pxd
    from maintainer._updates import Updates


class Views(Updates):
    @property
    def vertex_count(self) -> int:
        with self.lock:
            return self.graph.order.vertex_count()

    @property
    def edge_count(self) -> int:
        with self.lock:
            return self.graph.adjacency.edge_count

    @property
    def row_count(self) -> int:
        with self.lock:
            return sum([cython.cast(RowSource, table).rows.keys.count for table in self._tables()])

    @property
    def live_edge_count(self) -> int:
        """With those that are set aside."""
        with self.lock:
            return self._edges.live.count()

    @property
    def hub_count(self) -> int:
        with self.lock:
            return self._edges.live.hubs.vertices.size if self._edges.live.has_hubs else 0

    @property
    def ring_core(self) -> int:
        """The K whose rings are kept, or 0."""
        with self.lock:
            return self.graph.rings.parts.k

    @property
    def ring_count(self) -> int:
        with self.lock:
            return self.graph.rings.count

    @property
    def ring_sizes(self) -> Column:
        with self.lock:
            return _ring_queries.sizes(self.graph)

    @property
    def max_core(self) -> int:
        with self.lock:
            return self.graph.order.max_core()

    @property
    def stats(self) -> Stats:
        with self.lock:
            graph = self.graph
            overwritten = [cython.cast(RowSource, table).overwritten for table in self._tables()]
            return Stats(
                visited=graph.insertion.visited,
                promoted=graph.promoted,
                demoted=graph.demoted,
                relabelled=graph.order.relabelled,
                reorders=graph.reordering.count,
                overwritten=sum(overwritten),
                searched=graph.rings.forest.search.searched,
            )

    def core_number(self, vertex: AnyId) -> int:
        """0 for an unknown vertex."""
        with self.lock:
            return self.graph.order.core[self._find(vertex)]

    def degree(self, vertex: AnyId) -> int:
        with self.lock:
            return degree(self.graph.adjacency.vertices + self._find(vertex))

    def live_degree(self, vertex: AnyId) -> int:
        """With the edges that are set aside."""
        with self.lock:
            return self._edges.live.degree(self._find(vertex))

    def is_hub(self, vertex: AnyId) -> bool:
        with self.lock:
            live = self._edges.live
            return bool(live.has_hubs and is_hub(live.hubs, self._find(vertex)))

    def hubs(
        self, *, prefix: str = "", start: int = 0, limit: int = sys.maxsize
    ) -> dict[VertexId, int]:
        """Their live degrees, highest first. `prefix` is as in `members`."""
        text: bytes = prefix.encode()
        with self.lock:
            if not self._edges.live.has_hubs:
                return {}
            hubs, found = self._edges.live.hubs, []
            for i in range(hubs.vertices.size):
                v = hubs.vertices.items[i]
                if has_prefix(self.graph, v, text, len(text)):
                    found.append((v, hubs.live_degree(v)))
            table = np.array(found, np.int64).reshape(-1, 2)
            chosen = table[np.lexsort((table[:, 0], -table[:, 1]))][start:][:limit].tolist()
            return {to_object(self.graph.ids.name_of(hub)): edges for hub, edges in chosen}

    def matching(self, patterns: IgnoreList) -> Ids:
        """The vertices with a live edge that these patterns match."""
        with self.lock:
            return patterns._matcher.in_graph(self._edges)

    def link(self, u: AnyId, v: AnyId) -> Link | None:
        """With `evidence`, the record behind a live edge; otherwise None."""
        with self.lock:
            live, first, second = self._edges.live, self._find(u), self._find(v)
            if not (live.has_evidence and live.has(first, second)):
                return None
            cited = live.evidence.cite(first, second)
            origin = None if cited.origin == NO_ORIGIN else int(cited.origin)
            return Link(u, v, cited.time, cited.source, origin)  # type: ignore[arg-type]

    def has_edge(self, u: AnyId, v: AnyId) -> bool:
        with self.lock:
            return bool(self.graph.has_edge(self._find(u), self._find(v)))

    def neighbors(self, vertex: AnyId, *, limit: int = sys.maxsize) -> list[VertexId]:
        """Empty for an unknown vertex."""
        with self.lock:
            return _queries.neighbours(self.graph, self._find(vertex), limit)

    def core_numbers(self) -> dict[VertexId, int]:
        """The core of every vertex that has an edge."""
        return self.members().to_dict()

    def k_core(self, k: Whole) -> set[VertexId]:
        """The vertices whose core is at least `k`."""
        return set(self.members(k).ids.to_array().tolist())

    def k_shell(self, k: Whole) -> set[VertexId]:
        """The vertices whose core is exactly `k`."""
        return set(self.members(k, k).ids.to_array().tolist())

    def k_crust(self, k: Whole) -> set[VertexId]:
        """The vertices whose core is at most `k`."""
        return set(self.members(1, k).ids.to_array().tolist())

    def k_corona(self, k: Whole) -> set[VertexId]:
        """The vertices of the k-core that have exactly `k` neighbours in it."""
        with self.lock:
            return _queries.corona(self.graph, whole(k))

    def degeneracy_order(self) -> list[VertexId]:
        """Every vertex, by rising core, with at most its core's number of neighbours after it."""
        with self.lock:
            return _queries.k_order(self.graph)

    def members(
        self,
        low: Whole = 1,
        high: Whole = sys.maxsize,
        *,
        prefix: str = "",
        cursor: int = 0,
        limit: int = sys.maxsize,
    ) -> Page:
        """The vertices with a core from `low` to `high`, and a string id that starts with `prefix`.

        A vertex that qualifies all the while is on exactly one page, even if updates intervene.
        """
        with self.lock:
            return _queries.members(
                self.graph, whole(low), whole(high), prefix.encode(), cursor, limit
            )

    def histogram(self, *, prefix: str = "") -> dict[int, int]:
        """The number of vertices at each core."""
        with self.lock:
            return _queries.histogram(self.graph, prefix.encode())

    def component(self, vertex: AnyId, k: Whole, *, limit: int = sys.maxsize) -> Component:
        """The vertex's connected part of the k-core, cut at `limit` vertices and `limit` edges."""
        with self.lock:
            return _queries.component(self.graph, self._find(vertex), whole(k), limit)

    def rings(
        self,
        *,
        latest_first: bool = False,
        prefix: str = "",
        start: int = 0,
        limit: int = sys.maxsize,
    ) -> list[Ring]:
        """The live rings, largest first. `prefix` is as in `members`."""
        with self.lock:
            chosen = slice(start, min(start + limit, sys.maxsize))
            return _ring_queries.rings(self.graph, latest_first, prefix.encode(), chosen)

    def ring_of(self, vertex: AnyId) -> Ring | None:
        with self.lock:
            found = self._find(vertex)
            slot = self.graph.rings.parts.members[found].part if self.graph.has_rings else 0
            return (
                describe(self.graph, slot) if slot and self.graph.rings.rings[slot].number else None
            )

    def ring(self, ring: int, *, cursor: int = 0, limit: int = sys.maxsize) -> RingPage:
        """A live ring's members and edges, or KeyError. Each edge is on one of its ends' pages."""
        with self.lock:
            return _ring_queries.page(self.graph, ring, cursor, limit)

    def densest_part(self, ring: int, limit: int) -> RingPage:
        """At most `limit` members of a live ring, from its highest core down, and their edges."""
        with self.lock:
            return _ring_queries.densest(self.graph, ring, max(limit, 1))

    def busiest_members(self, ring: int, limit: int) -> dict[VertexId, int]:
        """The degrees of a live ring's members that have the most neighbours, highest first."""
        with self.lock:
            return _ring_queries.busiest(self.graph, ring, max(limit, 1))

    def check(self) -> None:
        """Raise InvariantError unless the cores, and all that supports them, are right."""
        with self.lock:
            _check.check(self._edges)

    def _tables(self) -> list[Any]:
        return [source for source in self._edges.sources if isinstance(source, RowSource)]

    def _find(self, vertex: Any) -> cython.int:
        name = cython.declare(Id)
        from_object(vertex, cython.address(name))
        return self.graph.ids.lookup(name, False)
