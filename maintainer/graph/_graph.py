"""A simple graph with its cores and rings. It is told that an edge comes or goes, and not why."""

import cython
from cython.cimports.maintainer.cores._adjacency import Adjacency, has_later
from cython.cimports.maintainer.cores._decomposition import Decomposition
from cython.cimports.maintainer.cores._insertion import Insertion
from cython.cimports.maintainer.cores._order import KOrder, precedes
from cython.cimports.maintainer.cores._removal import Removal
from cython.cimports.maintainer.cores._reordering import Reordering
from cython.cimports.maintainer.graph._graph import Change
from cython.cimports.maintainer.ids._types import Limits
from cython.cimports.maintainer.ids._vertex_ids import VertexIds
from cython.cimports.maintainer.rings._forest import Forest
from cython.cimports.maintainer.rings._parts import Parts
from cython.cimports.maintainer.rings._rings import Rings
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._int_list import IntList
from cython.cimports.maintainer.support._platform import expect


class Graph:
    """The vertex ids, neighbour lists, k-order and rings of one graph, kept in step.

    The maintainer's `Edges` owns it. Only the thread that holds the maintainer's lock may use it,
    and links and unlinks need no GIL.

    An event is any number of calls to `link` and `unlink`, followed by `end_event`. For each vertex
    whose core the event changed, `log` gets one net change, under the number `event`. The owner
    reads the log and empties it. Vertex 0 stands for an unknown id, and has no edges.
    """

    def __cinit__(self, min_size: Limits, label_bits: cython.int) -> None:
        self.ids = VertexIds()
        self.adjacency = Adjacency()
        self.order = KOrder(self.adjacency, label_bits)
        self.insertion = Insertion(self.adjacency, self.order)
        self.removal = Removal(self.adjacency, self.order)
        self.decomposition = Decomposition(self.adjacency, self.order)
        self.reordering = Reordering(self.adjacency, self.order)
        forest = Forest(Parts(self.adjacency, self.order, k=0))
        self.rings = Rings(forest, self.ids, min_size, next_number=1)
        self.has_rings = self.lists_edges = False
        self.moved_edges = IntList()
        self._log = Buffer(cython.sizeof(Change))
        self._places = Buffer(cython.sizeof(cython.int))
        self.log_size = self.event_start = self.placed = 0
        self.capacity = self.event = self.time = self.promoted = self.demoted = 0
        self.reserve(0)

    def reserve(self, more: cython.Py_ssize_t) -> cython.int:
        """Make room in every component for `more` new vertices. Call it before linking them."""
        if self.ids.end + more > self.capacity:
            self.ids.reserve(more)
            self.adjacency.reserve(self.ids.capacity, self.ids.end)
            self.order.reserve(self.ids.capacity, self.ids.end)
            self.insertion.reserve(self.ids.capacity)
            self.removal.reserve(self.ids.capacity)
            if self.has_rings:
                self.rings.reserve(self.ids.capacity, self.ids.end)
            self.capacity = self.ids.capacity
        return 0

    def link(self, u: cython.int, v: cython.int) -> cython.int:
        """Add an edge between two different vertices, and return whether it is new."""
        self._reserve_log()
        if self.has_rings and self.rings.forest.broken:  # removals have left a part to repair
            self.rings.forest.mend()
        # A reordering is under way, or the last search was long enough to count towards one.
        if self.reordering.k or self.insertion.wasted:
            self.reordering.advance(self.insertion.wasted, self.insertion.wasted_in)
            self.insertion.wasted = 0
        first = u if precedes(self.order.core, self.adjacency.vertices, u, v) else v
        second = u ^ v ^ first  # the other end, with no second branch to mispredict
        if has_later(self.adjacency.arena, self.adjacency.vertices + first, second):
            return False
        k = self.order.core[first]
        count = self.insertion.insert(first, second)
        self.promoted += count
        if self.has_rings:
            self.rings.forest.inserted(first, second, self.insertion.candidates, count)
        self._log_changes(self.insertion.candidates, count, k, k + 1)
        if self.lists_edges:
            self.moved_edges.append(u)
            self.moved_edges.append(v)
        return True

    def unlink(self, u: cython.int, v: cython.int) -> cython.int:
        """Remove an edge, and return whether there was one."""
        self._reserve_log()
        first = u if precedes(self.order.core, self.adjacency.vertices, u, v) else v
        k = self.order.core[first]
        count = self.removal.remove(first, u ^ v ^ first)  # the xor gives the other end
        if count < 0:
            return False
        self.demoted += count
        if self.has_rings:
            self.rings.forest.removed(u, v, self.removal.demoted, count)
        self._log_changes(self.removal.demoted, count, k, k - 1)
        if self.lists_edges:
            self.moved_edges.append(u)
            self.moved_edges.append(v)
        return True

    def has_edge(self, u: cython.int, v: cython.int) -> cython.bint:
        """Return whether an edge exists, by reading the later neighbours of its earlier end."""
        first = u if precedes(self.order.core, self.adjacency.vertices, u, v) else v
        # The xor gives the other end.
        return has_later(self.adjacency.arena, self.adjacency.vertices + first, u ^ v ^ first)

    def start_rings(self, k: cython.int) -> cython.int:
        """Replace the rings with an empty forest for the k-core, or turn them off if `k` is 0.

        The caller fills the forest, with `adopt` or `form_all`. New ring ids carry on from the old.
        """
        forest = Forest(Parts(self.adjacency, self.order, k))
        rings = Rings(forest, self.ids, self.rings.min_size, self.rings.next_number)
        if k:
            rings.reserve(self.capacity, vertex_end=0)
        self.rings, self.has_rings = rings, k > 0
        return 0

    # The log

    def _reserve_log(self) -> cython.int:
        """Make room for the current event to change the core of every vertex."""
        if self.event_start + self.ids.end > self._log.capacity:
            log = self._log.reserve(self.event_start + self.ids.end, self.log_size)
            self.log = cython.cast(cython.pointer[Change], log)
        return 0

    def _log_changes(
        self, vertices: cython.p_int, count: cython.int, old: cython.int, new: cython.int
    ) -> cython.int:
        """Log that these `count` vertices have gone from core `old` to core `new`."""
        if self.log_size > self.event_start:
            return self._merge_changes(vertices, count, old, new)
        expect(self.log_size + count <= self._log.capacity)
        for i in range(count):
            self.log[self.log_size + i] = Change(self.event, vertices[i], old, new)
        self.log_size += count
        return 0

    def _merge_changes(
        self, vertices: cython.p_int, count: cython.int, old: cython.int, new: cython.int
    ) -> cython.int:
        """Log changes in an event that has some already, keeping one entry for each vertex.

        `places[vertex]` is the place of its entry among the event's changes, counted from 1, or 0.
        It is only filled in here, so an event of one edge never pays for it.
        """
        places = cython.cast(cython.p_int, self._places.reserve(self.capacity, keep=0))
        changes = self.log + self.event_start
        for at in range(self.placed, self.log_size - self.event_start):
            places[changes[at].vertex] = at + 1
        for i in range(count):
            if place := places[vertices[i]]:
                changes[place - 1].new = new
            else:
                expect(self.log_size < self._log.capacity)
                self.log[self.log_size] = Change(self.event, vertices[i], old, new)
                self.log_size += 1
                places[vertices[i]] = self.log_size - self.event_start
        self.placed = self.log_size - self.event_start
        return 0

    def drop_cancelled_changes(self) -> None:
        """Drop the event's entries whose core ended where it began, and clear `_places`."""
        places, kept = cython.cast(cython.p_int, self._places.data), self.event_start
        for at in range(self.event_start, self.log_size):
            change = self.log[at]
            places[change.vertex] = 0
            if change.old != change.new:
                self.log[kept] = change
                kept += 1
        self.log_size, self.placed = kept, 0
