"""The maintainer's queries: the second of its three layers."""

import sys
from typing import Any

import cython
from cython.cimports.maintainer._adjacency import degree
from cython.cimports.maintainer._id_columns import Id, from_object
from cython.cimports.maintainer._ring_queries import describe

from maintainer import _check, _queries, _ring_queries
from maintainer.answers import Component, Page, Ring, RingPage, Stats
from maintainer.columns import AnyId, Column, VertexId, Whole, whole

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
            return self.graph.rows.keys.count

    @property
    def ring_core(self) -> int:
        """The K whose rings are kept, or 0."""
        with self.lock:
            return self.graph.rings.forest.k

    @property
    def ring_count(self) -> int:
        with self.lock:
            return self.graph.rings.forest.ring_count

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
            visited, relabelled = graph.insertion.visited, graph.order.relabelled
            work = graph.reordering.count, graph.overwritten, graph.rings.forest.searched
            return Stats(visited, graph.promoted, graph.demoted, relabelled, *work)

    def core_number(self, vertex: AnyId) -> int:
        """0 for an unknown vertex."""
        with self.lock:
            return self.graph.order.core[self._find(vertex)]

    def degree(self, vertex: AnyId) -> int:
        with self.lock:
            return degree(self.graph.adjacency.vertices + self._find(vertex))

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
            slot = self.graph.rings.forest.members[found].ring if self.graph.has_rings else 0
            return describe(self.graph, slot) if slot else None

    def ring(self, ring: int, *, cursor: int = 0, limit: int = sys.maxsize) -> RingPage:
        """A live ring's members and edges, or KeyError. Each edge is on one of its ends' pages."""
        with self.lock:
            return _ring_queries.page(self.graph, ring, cursor, limit)

    def densest_part(self, ring: int, limit: int) -> RingPage:
        """At most `limit` members of a live ring, from its highest core down, and their edges."""
        with self.lock:
            return _ring_queries.densest(self.graph, ring, max(limit, 1))

    def check(self) -> None:
        """Raise InvariantError unless the cores, the k-order, deg+ and mcd are all right."""
        with self.lock:
            _check.check(self.graph)

    def _find(self, vertex: Any) -> cython.int:
        name = cython.declare(Id)
        from_object(vertex, cython.address(name))
        return self.graph.ids.lookup(name, False)
