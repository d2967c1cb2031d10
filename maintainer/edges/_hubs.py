"""Hubs: the vertices over `max_degree`, whose edges are set aside and do not reach the graph.

A vertex becomes a hub when its live degree passes its limit N. It stays one until that degree is at
most N // 2. Either change moves about N edges, and the gap means that it takes about N / 2 events
to come again.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import degree, neighbour_at
from cython.cimports.maintainer.edges._hubs import NO_LIMIT, is_hub
from cython.cimports.maintainer.edges._set_aside import SetAside
from cython.cimports.maintainer.graph._graph import Graph
from cython.cimports.maintainer.ids._types import NO_TYPE, Limits
from cython.cimports.maintainer.support._int_list import IntList
from cython.cimports.maintainer.support._platform import other_end


class Hubs:
    """The filter between the live edges and the graph, which sets aside each edge of a hub.

    `LiveEdges` owns one while the rules have a `max_degree`. It must call `release_small_hubs` at
    the end of each event.

    `vertices` lists the hubs, and `their_limits` the limit of each. A vertex's `hub` field, in
    `aside.holders`, is its place in those lists plus one, or 0 if it is no hub.
    """

    def __init__(self, graph: Graph, limits: Limits) -> None:
        self.graph = graph
        self.aside = SetAside()
        self.aside.reserve(graph.capacity, vertex_end=0)
        self.vertices = IntList()
        self.their_limits = IntList()
        self.shrunk = IntList()
        self.set_limits(limits)

    def link(self, u: cython.int, v: cython.int) -> cython.int:
        """Add a live edge, and return whether it is new. Either end may become a hub by it."""
        u_is_full, v_is_full = self._is_full(u), self._is_full(v)
        if not (is_hub(self, u) or is_hub(self, v)):
            if not (u_is_full or v_is_full):
                return self.graph.link(u, v)
            if self.graph.has_edge(u, v):
                return False
        if not self.aside.add(u, v):
            return False
        if u_is_full:
            self._make_hub(u)
        if v_is_full:
            self._make_hub(v)
        return True

    def unlink(self, u: cython.int, v: cython.int) -> cython.int:
        """Remove a live edge, and return whether there was one.

        A hub that shrinks to half its limit stays a hub until the end of the event.
        """
        if not (is_hub(self, u) or is_hub(self, v)):
            return self.graph.unlink(u, v)
        if not self.aside.remove(u, v):
            return False
        if self._is_small_again(u):
            self.shrunk.append(u)
        if self._is_small_again(v):
            self.shrunk.append(v)
        return True

    def release_small_hubs(self) -> cython.int:
        """Release each hub that this event has left at half its limit or less."""
        for i in range(self.shrunk.size):
            if self._is_small_again(self.shrunk.items[i]):
                self._release_hub(self.shrunk.items[i])
        self.shrunk.size = 0
        return 0

    def set_limits(self, limits: Limits) -> cython.int:
        """Adopt new limits. Which vertices are hubs does not change until `choose_afresh`."""
        self.limits = limits
        self.least_limit = limits.untyped or NO_LIMIT
        for i in range(limits.type_count):
            self.least_limit = min(self.least_limit, limits.typed[i].limit)
        for i in range(self.vertices.size):
            self.their_limits.items[i] = self.limit_of(self.vertices.items[i])
        return 0

    def choose_afresh(self) -> cython.int:
        """Make the hubs exactly the vertices above their limits."""
        for v in range(1, self.graph.ids.end):
            live_degree = self.live_degree(v)
            if not is_hub(self, v) and live_degree > self.least_limit:
                if live_degree > self.limit_of(v):
                    self._make_hub(v)
        for i in range(self.vertices.size - 1, -1, -1):
            if self.live_degree(self.vertices.items[i]) <= self.their_limits.items[i]:
                self._release_hub(self.vertices.items[i])
        return 0

    def mark_as_hub(self, vertex: cython.int) -> cython.int:
        """Mark a vertex as a hub, without moving its edges."""
        self.their_limits.append(self.limit_of(vertex))
        self.vertices.append(vertex)
        self.aside.holders[vertex].hub = self.vertices.size
        return 0

    def live_degree(self, vertex: cython.int) -> cython.int:
        return degree(self.graph.adjacency.vertices + vertex) + self.aside.holders[vertex].degree

    def limit_of(self, vertex: cython.int) -> cython.int:
        """Return the `max_degree` for a vertex's type, or NO_LIMIT."""
        if self.limits.type_count:
            kind = self.limits.type_of(self.graph.ids.name_of(vertex))
            if kind != NO_TYPE:
                return self.limits.typed[kind].limit
        return self.limits.untyped or NO_LIMIT

    def _is_full(self, vertex: cython.int) -> cython.bint:
        """Return whether one more edge would make a vertex a hub."""
        if is_hub(self, vertex):
            return False
        live_degree = self.live_degree(vertex)
        return live_degree >= self.least_limit and live_degree >= self.limit_of(vertex)

    def _is_small_again(self, vertex: cython.int) -> cython.bint:
        """Return whether a vertex is a hub whose live degree is at most half its limit."""
        holder = self.aside.holders + vertex
        return holder.hub and holder.degree <= self.their_limits.items[holder.hub - 1] // 2

    def _make_hub(self, vertex: cython.int) -> cython.int:
        """Make a vertex a hub, and move its edges from the graph to those set aside."""
        self.mark_as_hub(vertex)
        record = self.graph.adjacency.vertices + vertex
        while degree(record):
            w = neighbour_at(self.graph.adjacency.arena, record, degree(record) - 1)
            self.aside.add(vertex, w)
            self.graph.unlink(vertex, w)
        return 0

    def _release_hub(self, vertex: cython.int) -> cython.int:
        """Make a hub an ordinary vertex. Its edges rejoin the graph, except those to hubs."""
        # The last hub takes its place in the list.
        place, last = self.aside.holders[vertex].hub - 1, self.vertices.size - 1
        self.vertices.items[place] = self.vertices.items[last]
        self.their_limits.items[place] = self.their_limits.items[last]
        self.aside.holders[self.vertices.items[place]].hub = place + 1
        self.aside.holders[vertex].hub = 0
        self.vertices.size = self.their_limits.size = last

        end = self.aside.holders[vertex].first
        while end:
            w = self.aside.ends[other_end(end)].vertex
            end = self.aside.ends[end].next
            if not is_hub(self, w):
                self.graph.link(vertex, w)
                self.aside.remove(vertex, w)
        return 0
