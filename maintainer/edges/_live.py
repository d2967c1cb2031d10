"""The live edges: those that some source gives, in the graph or set aside for a hub."""

import cython
from cython.cimports.maintainer.cores._adjacency import degree, neighbour_at
from cython.cimports.maintainer.edges._evidence import Evidence
from cython.cimports.maintainer.edges._hubs import Hubs, is_hub
from cython.cimports.maintainer.edges._ring_links import RingLinks
from cython.cimports.maintainer.edges._source import APPLIED
from cython.cimports.maintainer.edges._trace import Trace
from cython.cimports.maintainer.graph._graph import Graph, end_event
from cython.cimports.maintainer.graph._prefetch import fetch_ends, fetch_lists
from cython.cimports.maintainer.ids._sorting import Sorter, compare
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._edge_table import KEY, VALUE, EdgeTable, edge_key
from cython.cimports.maintainer.support._int_list import IntList
from cython.cimports.maintainer.support._platform import prefetch


class LiveEdges:
    """The union of all the sources' edges, which it passes on to the hubs or to the graph.

    `Edges` owns it, and the sources call it. Each row or source that gives an edge has a *hold* on
    it, and the edge is live until its last hold is released. The first hold costs no memory, since
    the edge itself stands for it. Only further ones are counted, in `extra_holds`.

    This class also forgets a vertex once it has no live edge. A source that still needs the id, as
    for an edge that is not yet earned, *pins* it to prevent that.

    A snapshot copies the graph piece by piece while updates go on, yet must show it as it was when
    that *copy* began. So during a copy, this class saves each vertex's degree before it changes.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.hubs: Hubs
        self.trace: Trace
        self.ring_links: RingLinks
        self.evidence = Evidence(graph)
        self.extra_holds = EdgeTable(width=2)  # an entry's VALUE is the holds beyond the first
        # Vertices that may have lost their last edge with no change of core.
        self.maybe_isolated = IntList()
        self.has_hubs = self.has_evidence = self.is_one_event = False
        self.is_copying = self.keeps_ids = False
        self.has_pins, self._pins = False, Buffer(cython.sizeof(cython.int), huge=True)
        self.copy_end = 0
        self._old_degrees = Buffer(cython.sizeof(cython.int))

    def has(self, u: cython.int, v: cython.int) -> cython.bint:
        return self.graph.has_edge(u, v) or (self.has_hubs and self.hubs.aside.has(u, v))

    def degree(self, vertex: cython.int) -> cython.int:
        if self.has_hubs:
            return self.hubs.live_degree(vertex)
        return degree(self.graph.adjacency.vertices + vertex)

    def count(self) -> cython.Py_ssize_t:
        set_aside = self.hubs.aside.places.count if self.has_hubs else 0
        return self.graph.adjacency.edge_count + set_aside

    def list_neighbours(self, vertex: cython.int, found: IntList) -> cython.int:
        """Replace the contents of `found` with a vertex's neighbours by all its live edges."""
        found.size = 0
        record = self.graph.adjacency.vertices + vertex
        for i in range(degree(record)):
            found.append(neighbour_at(self.graph.adjacency.arena, record, i))
        return self.hubs.aside.append_neighbours(vertex, found) if self.has_hubs else 0

    def fetch(self, u: cython.int, v: cython.int) -> None:
        """Prefetch for a change of this edge."""
        fetch_ends(self.graph, u, v)
        if self.is_copying and max(u, v) < self.copy_end:
            prefetch(self.old_degrees + u)
            prefetch(self.old_degrees + v)
        if self.has_hubs:
            prefetch(self.hubs.aside.holders + u)
            prefetch(self.hubs.aside.holders + v)

    def fetch_further(self, u: cython.int, v: cython.int, inserts: cython.bint) -> None:
        """Prefetch more for a change of this edge, once what `fetch` asked for has arrived."""
        if self.has_hubs and (is_hub(self.hubs, u) or is_hub(self.hubs, v)):
            self.hubs.aside.places.fetch(edge_key(u, v))
        else:
            fetch_lists(self.graph, u, v, inserts)

    # Changes

    def add(self, u: cython.int, v: cython.int) -> cython.int:
        """Make an edge live, and return whether it is new. No extra hold is counted."""
        if self.is_copying:
            self.remember_degrees(u, v)
        return self.hubs.link(u, v) if self.has_hubs else self.graph.link(u, v)

    def remove(self, u: cython.int, v: cython.int) -> cython.int:
        """Remove an edge that has no extra holds, and return whether it was live."""
        if self.is_copying:
            self.remember_degrees(u, v)
        if not self.has_hubs:
            return self.graph.unlink(u, v)
        removed = self.hubs.unlink(u, v)
        if not self.hubs.live_degree(u):
            self.maybe_isolated.append(u)
        if not self.hubs.live_degree(v):
            self.maybe_isolated.append(v)
        return removed

    def hold(self, u: cython.int, v: cython.int) -> cython.int:
        """Take one hold on an edge, and return whether that made it live."""
        if self.add(u, v):
            return True
        self.extra_holds.add(edge_key(u, v))[VALUE] += 1
        return False

    def release(self, u: cython.int, v: cython.int) -> cython.int:
        """Give up one hold on an edge, and return whether it stopped being live."""
        if self.extra_holds.count and (entry := self.extra_holds.find(edge_key(u, v)))[KEY]:
            entry[VALUE] -= 1
            if not entry[VALUE]:
                self.extra_holds.erase(entry)
            return False
        return self.remove(u, v)

    def remove_all_holds(self, u: cython.int, v: cython.int) -> cython.int:
        """Remove an edge however many holds it has, and return whether it was live."""
        if self.extra_holds.count and (entry := self.extra_holds.find(edge_key(u, v)))[KEY]:
            self.extra_holds.erase(entry)
        return self.remove(u, v)

    def keep_links(self, wanted: cython.bint) -> cython.int:
        """Start or stop listing the rings' edges. At a start, the current event lists them all."""
        if wanted != self.graph.lists_edges:
            self.ring_links = RingLinks(self.graph, self.evidence) if wanted else None
            self.graph.lists_edges, self.graph.moved_edges.size = wanted, 0
            if wanted:
                self.ring_links.starts_afresh = self.is_one_event
        return 0

    def add_in_id_order(self, sorter: Sorter, u: cython.int, v: cython.int) -> cython.int:
        """Add an edge to a sorter, with its lesser id first.

        Edges that go at the same time are removed in the order of their ids. The order then does
        not depend on vertex numbers, which differ after a restore.
        """
        u_name, v_name = self.graph.ids.name_of(u), self.graph.ids.name_of(v)
        if compare(u_name, v_name) > 0:
            return sorter.add(rank=0, first=v_name, second=u_name, item=v, other=u)
        return sorter.add(rank=0, first=u_name, second=v_name, item=u, other=v)

    def end_event(self) -> cython.int:
        """End an event: release the hubs that have shrunk, settle the rings, and cite edges."""
        if self.has_hubs and self.hubs.shrunk.size:
            self.hubs.release_small_hubs()
        end_event(self.graph)
        if self.has_evidence:
            if self.graph.lists_edges:
                self.ring_links.log_event()
            self.evidence.cite_rings()
        return 0

    def report(
        self,
        source: cython.int,
        op: cython.int,
        u: cython.int,
        v: cython.int,
        time: cython.longlong,
    ) -> cython.int:
        """End and trace an event for one edge that a row or an expiry has just added or removed.

        Do nothing during a change of rules, when all such edges belong to one event.
        """
        if not self.is_one_event:
            self.end_event()
            first, second = self.graph.ids.name_of(u), self.graph.ids.name_of(v)
            self.trace.add(source, op, first, second, time, APPLIED)
            self.graph.event += 1
        return 0

    # Vertices last as long as their live edges and their pins

    def reserve_pins(self) -> cython.int:
        """Make room to pin as many vertices as the graph has room for."""
        pins = self._pins.reserve(self.graph.capacity, min(self.graph.ids.end, self._pins.capacity))
        self.pins, self.has_pins = cython.cast(cython.p_int, pins), True
        return 0

    def pin(self, vertex: cython.int) -> None:
        self.pins[vertex] += 1

    def unpin(self, vertex: cython.int) -> cython.int:
        self.pins[vertex] -= 1
        return 0 if self.pins[vertex] else self.maybe_isolated.append(vertex)

    def is_pinned(self, vertex: cython.int) -> cython.bint:
        return self.has_pins and self.pins[vertex] > 0

    def forget_if_isolated(self, vertex: cython.int) -> None:
        """Forget a vertex if it has no live edge and no pin, unless a copy has yet to read it."""
        if self.graph.order.core[vertex] or self.keeps_ids or self.is_pinned(vertex):
            return
        if not (self.has_hubs and self.hubs.aside.holders[vertex].degree):
            self.graph.ids.forget(vertex)

    def tidy(self) -> None:
        """Empty the logs, once they are read, and forget the vertices left without an edge."""
        for i in range(self.graph.log_size):
            if self.graph.log[i].new == 0:
                self.forget_if_isolated(self.graph.log[i].vertex)
        for i in range(self.maybe_isolated.size):
            self.forget_if_isolated(self.maybe_isolated.items[i])
        self.graph.log_size = self.graph.event_start = self.maybe_isolated.size = 0
        if self.graph.has_rings:
            self.clear_ring_logs()

    def clear_ring_logs(self) -> None:
        """Empty the rings' log, and those that are kept beside it."""
        self.graph.rings.log.clear()
        self.evidence.clear()
        if self.graph.lists_edges:
            self.ring_links.clear()

    # While a snapshot is copying the graph

    def begin_copy(self) -> cython.int:
        """Start to keep old degrees. No vertex is forgotten until the copy has read the ids."""
        self.copy_end = self.graph.ids.end
        self.old_degrees = cython.cast(cython.p_int, self._old_degrees.reserve(self.copy_end, 0))
        self.is_copying = self.keeps_ids = True
        return 0

    def remember_degrees(self, u: cython.int, v: cython.int) -> None:
        """Save the degrees of an edge's ends before it changes, unless they are already saved.

        Each is stored plus one, so that 0 means unchanged. A vertex from `copy_end` up is newer
        than the copy, which does not need it.
        """
        if u < self.copy_end:
            self.old_degrees[u] = self.old_degree(u) + 1
        if v < self.copy_end:
            self.old_degrees[v] = self.old_degree(v) + 1

    def old_degree(self, vertex: cython.int) -> cython.int:
        """Return the live degree that a vertex had when the copy began."""
        return self.old_degrees[vertex] - 1 if self.old_degrees[vertex] else self.degree(vertex)

    def release_ids(self) -> None:
        """Let vertices be forgotten again, and forget those that lost their edges meanwhile."""
        if self.keeps_ids:
            self.keeps_ids = False
            if self.graph.ids.count > self.graph.order.vertex_count():
                for v in range(1, self.graph.ids.end):
                    self.forget_if_isolated(v)

    def end_copy(self) -> None:
        self.release_ids()
        self.is_copying, self.copy_end = False, 0
        self._old_degrees.release()
