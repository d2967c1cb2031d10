"""The parts of a maintained graph, and what one event does to them."""

import cython
from cython.cimports.maintainer._adjacency import Adjacency, degree, has_later, neighbour_at
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._decomposition import Decomposition
from cython.cimports.maintainer._forest import Forest
from cython.cimports.maintainer._graph import (
    APPLIED,
    INSERT,
    REMOVE,
    REMOVE_VERTEX,
    TICK,
    UNCHANGED,
    Change,
)
from cython.cimports.maintainer._insertion import Insertion
from cython.cimports.maintainer._ledger import Ledger, edge_key
from cython.cimports.maintainer._order import KOrder, precedes
from cython.cimports.maintainer._platform import expect
from cython.cimports.maintainer._removal import Removal
from cython.cimports.maintainer._reordering import Reordering
from cython.cimports.maintainer._rings import Rings
from cython.cimports.maintainer._rows import Rows
from cython.cimports.maintainer._undo import Undo
from cython.cimports.maintainer._vertex_ids import VertexIds


class Graph:
    """Events append their V* to `log`. Callers read it, and then call `tidy`."""

    def __cinit__(
        self, counted: cython.bint, timed: cython.bint, rows: cython.bint, label_bits: cython.int
    ) -> None:
        self.ids = VertexIds()
        self.adjacency = Adjacency()
        self.order = KOrder(self.adjacency, label_bits)
        self.insertion = Insertion(self.adjacency, self.order)
        self.removal = Removal(self.adjacency, self.order)
        self.decomposition = Decomposition(self.adjacency, self.order)
        self.reordering = Reordering(self.adjacency, self.order)
        self.timed = timed
        self.ledger = Ledger(counted, timed and not rows)  # rows have their own times
        self.has_ledger = self.ledger.counted or self.ledger.timed
        self.rows = Rows(timed and rows)
        self.has_rows = rows
        self.rings = Rings(Forest(self.adjacency, self.order, 0), self.ids, 1)
        self.has_rings = self.is_copying = False
        self.undo: Undo
        self._log = Buffer(cython.sizeof(Change))
        self.log_size = self.capacity = self.event = self.time = 0
        self.promoted = self.demoted = self.overwritten = 0
        self.reserve(0)

    def reserve(self, more: cython.Py_ssize_t) -> cython.int:
        """Make room in every part for `more` new vertices."""
        if self.ids.end + more > self.capacity:
            self.ids.reserve(more)
            self.adjacency.reserve(self.ids.capacity, self.ids.end)
            self.order.reserve(self.ids.capacity, self.ids.end)
            self.insertion.reserve(self.ids.capacity)
            self.removal.reserve(self.ids.capacity)
            if self.has_rings:
                self.rings.forest.reserve(self.ids.capacity, self.ids.end)
            self.capacity = self.ids.capacity
        return 0

    def apply(
        self, op: cython.int, u: cython.int, v: cython.int, time: cython.longlong
    ) -> cython.int:
        """Run one event, whole or not at all, and return its outcome. Vertex 0 is unknown."""
        if self.log_size + self.ids.end > self._log.capacity:
            log = self._log.reserve(self.log_size + self.ids.end, self.log_size)
            self.log = cython.cast(cython.pointer[Change], log)
        if not self.has_rings:
            return self._apply(op, u, v, time)
        self.rings.begin(self.event, self.time)
        try:
            return self._apply(op, u, v, time)
        finally:
            self.rings.settle()

    def _apply(
        self, op: cython.int, u: cython.int, v: cython.int, time: cython.longlong
    ) -> cython.int:
        if op == REMOVE_VERTEX:
            return self._remove_vertex(u)
        if u == v or op == TICK:
            return UNCHANGED
        if self.is_copying and u and v:
            self._remember(u, v)
        if op == INSERT:
            return self._insert(u, v, time)
        if op == REMOVE and self.ledger.counted:
            entry = self.ledger.find(edge_key(u, v))
            if entry.edge and entry.count > 1:
                entry.count -= 1
                return UNCHANGED
        return self._remove(u, v)

    def forget_if_isolated(self, vertex: cython.int) -> None:
        if self.order.core[vertex] == 0 and not (self.is_copying and self.undo.keeps_ids):
            self.ids.forget(vertex)

    def has_edge(self, u: cython.int, v: cython.int) -> cython.bint:
        first = u if precedes(self.order.core, self.adjacency.vertices, u, v) else v
        return has_later(self.adjacency.arena, self.adjacency.vertices + first, u ^ v ^ first)

    def start_rings(self, k: cython.int, next_number: cython.longlong) -> Rings:
        """With an empty forest, for the caller to fill."""
        rings = Rings(Forest(self.adjacency, self.order, k), self.ids, next_number)
        if k:
            rings.forest.reserve(self.capacity, 0)
            rings.begin(0, self.time)
        self.rings, self.has_rings = rings, k > 0
        return rings

    def tidy(self) -> cython.int:
        """Empty the log, and forget the vertices that it left without an edge."""
        for i in range(self.log_size):
            if self.log[i].new == 0:
                self.forget_if_isolated(self.log[i].vertex)
        self.log_size = 0
        if self.has_rings:
            self.rings.clear_log()
        return 0

    def _remember(self, u: cython.int, v: cython.int) -> cython.int:
        if self.has_ledger:
            entry = self.ledger.find(edge_key(u, v))
            return self.undo.remember(u, v, entry.seen, entry.count if entry.edge else 0)
        return self.undo.remember(u, v, 0, self.has_edge(u, v))

    def _insert(self, u: cython.int, v: cython.int, time: cython.longlong) -> cython.int:
        if self.reordering.k or self.insertion.wasted:
            self.reordering.carry_on(self.insertion.wasted, self.insertion.wasted_in)
            self.insertion.wasted = 0
        if self.has_ledger:
            self.ledger.reserve(edge_key(u, v))
        first = u if precedes(self.order.core, self.adjacency.vertices, u, v) else v
        second = u ^ v ^ first
        outcome = UNCHANGED
        if not has_later(self.adjacency.arena, self.adjacency.vertices + first, second):
            k = self.order.core[first]
            count = self.insertion.insert(first, second)
            self._log_changes(self.insertion.candidates, count, k, k + 1)
            self.promoted += count
            if self.has_rings:
                self.rings.inserted(first, second, self.insertion.candidates, count)
            outcome = APPLIED
        if self.has_ledger:
            self.ledger.record(edge_key(u, v), time, 1)
        return outcome

    def _remove(self, u: cython.int, v: cython.int) -> cython.int:
        first = u if precedes(self.order.core, self.adjacency.vertices, u, v) else v
        k = self.order.core[first]
        count = self.removal.remove(first, u ^ v ^ first)
        if count < 0:
            return UNCHANGED
        self._log_changes(self.removal.demoted, count, k, k - 1)
        self.demoted += count
        if self.has_rings:
            self.rings.removed(u, v, self.removal.demoted, count)
        if self.has_ledger:
            self.ledger.erase(edge_key(u, v))
        return APPLIED

    def _remove_vertex(self, u: cython.int) -> cython.int:
        """Remove each edge. No other core can fall twice, so only `u` needs its changes netted."""
        vertex, old = self.adjacency.vertices + u, self.order.core[u]
        if old == 0:
            return UNCHANGED
        for at in range(degree(vertex) if self.is_copying else 0):
            self._remember(u, neighbour_at(self.adjacency.arena, vertex, at))
        while degree(vertex):
            kept: cython.Py_ssize_t = self.log_size
            self._remove(u, neighbour_at(self.adjacency.arena, vertex, degree(vertex) - 1))
            for i in range(kept, self.log_size):
                self.log[kept] = self.log[i]
                kept += self.log[i].vertex != u
            self.log_size = kept
        self._log_changes(cython.address(u), 1, old, 0)
        return APPLIED

    def _log_changes(
        self, vertices: cython.p_int, count: cython.int, old: cython.int, new: cython.int
    ) -> None:
        expect(self.log_size + count <= self._log.capacity)
        for i in range(count):
            self.log[self.log_size + i] = Change(self.event, vertices[i], old, new)
        self.log_size += count
