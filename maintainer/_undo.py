"""What the graph was like when a copy of it began, for the parts that have changed since."""

import cython
from cython.cimports.maintainer._adjacency import Adjacency, degree
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._ledger import Ledger, edge_key


class Undo:
    """The copy reads each edge at its higher vertex, and has done so below `cursor`.

    `degrees` holds one more than the old degree of each vertex that has changed, and else 0.
    """

    def __cinit__(self, graph: Adjacency, vertex_end: cython.int) -> None:
        self.graph = graph
        self.vertex_end = vertex_end
        self.cursor = 0
        self.keeps_ids = True  # until they are copied, no vertex may be forgotten
        self.edges = Ledger(True, False)
        self._degrees = Buffer(cython.sizeof(cython.int))
        self.degrees = cython.cast(cython.p_int, self._degrees.reserve(vertex_end, 0))

    def remember(
        self, u: cython.int, v: cython.int, seen: cython.longlong, count: cython.longlong
    ) -> cython.int:
        """Call this before an edge changes, with its present state: a count of 0 if absent."""
        if self.cursor <= max(u, v) < self.vertex_end and not self.edges.find(edge_key(u, v)).edge:
            self.edges.reserve(edge_key(u, v))
            self.edges.record(edge_key(u, v), seen, count)
        if u < self.vertex_end:
            self.degrees[u] = self.degree_of(u) + 1
        if v < self.vertex_end:
            self.degrees[v] = self.degree_of(v) + 1
        return 0

    def degree_of(self, vertex: cython.int) -> cython.int:
        return (
            self.degrees[vertex] - 1
            if self.degrees[vertex]
            else degree(self.graph.vertices + vertex)
        )
