"""The insertion of an edge: OrderInsert and RemoveCandidates, Algorithms 2 and 3 of the paper.

K is the core of the new edge's earlier end, O_K lists the vertices of that core in order, and V* is
those that rise. cores/__init__.py defines deg+ and mcd. A vertex's deg* is the number of its
earlier neighbours that are candidates.

A candidate is a vertex of O_K that may yet rise to core K+1. O'_K is the new order of the vertices
that stay. The paper's symbols have these names here:

    deg+  remaining_degree      V_C   the visits in state CANDIDATE
    deg*  candidate_degree      B     jumps
    mcd   max_core_degree       V+    what `visited` counts

Two things differ from the pseudocode. First, a candidate records each edge by which it adds to a
later vertex's deg*, so no vertex scans its neighbours to find the candidates among them. Second,
vertices only move once the search has ended, so the labels that order the heap do not change. Note
also that deg+ is the length of a list here, so it changes by flipping an edge.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import Adjacency, later, prefetch_block
from cython.cimports.maintainer.cores._insertion import (
    CANDIDATE,
    EVICTED,
    LONG_SEARCH,
    SETTLED,
    WAITING,
    Support,
    Visit,
)
from cython.cimports.maintainer.cores._order import KOrder, select_below
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._heap import Heap
from cython.cimports.maintainer.support._platform import prefetch


class Insertion:
    """The search that adds an edge and raises the cores that it affects, with its working arrays.

    The arrays are reserved beforehand for the worst case, so a search cannot fail halfway.

    A *visit* is the search's record of a vertex of O_K that it has met. A *support* is an edge from
    a candidate to a later vertex, whose deg* it raises. A candidate's *peers* are its later
    neighbours of core K.
    """

    def __cinit__(self, graph: Adjacency, order: KOrder) -> None:
        self.graph = graph
        self.order = order
        self._visits = Buffer(cython.sizeof(Visit))
        self._supports = Buffer(cython.sizeof(Support))
        self.jumps = Heap()
        self._candidates = Buffer(cython.sizeof(cython.int))
        self._evicted = Buffer(cython.sizeof(cython.int))
        self._peers = Buffer(cython.sizeof(cython.int))
        self._above = Buffer(cython.sizeof(cython.int))
        self.visited = self.wasted = self.wasted_in = 0

    def reserve(self, vertex_capacity: cython.int) -> cython.int:
        """Make room for a search of every vertex. Only what searches touch becomes resident."""
        self.visits = cython.cast(cython.pointer[Visit], self._visits.reserve(vertex_capacity, 0))
        self.jumps.reserve(vertex_capacity)
        self.candidates = cython.cast(cython.p_int, self._candidates.reserve(vertex_capacity, 0))
        self.evicted = cython.cast(cython.p_int, self._evicted.reserve(vertex_capacity, keep=0))
        return 0

    def _reserve_edges(self) -> cython.int:
        """Make room for a search of every edge. A search lists each edge at most once."""
        room = self.graph.edge_count + 3  # the margin covers the new edge and the unused index 0
        self.peers = cython.cast(cython.p_int, self._peers.reserve(room, keep=0))
        self.above = cython.cast(cython.p_int, self._above.reserve(room, keep=0))
        self.supports = cython.cast(cython.pointer[Support], self._supports.reserve(room, keep=0))
        return 0

    def insert(self, first: cython.int, second: cython.int) -> cython.int:
        """Add a new edge, where `first` precedes `second`, and update the cores and the k-order.

        Return |V*|. That many vertices at the start of `candidates` have each risen by one core.
        """
        if self.graph.edge_count + 3 > self._supports.capacity:
            self._reserve_edges()

        # Preparing phase
        self.graph.link(first, second)
        vertices, k = self.graph.vertices, self.order.core[first]
        vertices[first].max_core_degree += 1
        vertices[second].max_core_degree += self.order.core[second] == k
        if vertices[first].remaining_degree <= k:
            return 0

        self._search(first, k)
        if self.evicted_count > LONG_SEARCH:
            self.wasted, self.wasted_in = self.evicted_count, k
        return self._promote(k)

    def _search(self, root: cython.int, k: cython.int) -> None:
        """Run the paper's core phase: walk O_K from `root`, jumping to the vertices with deg* > 0.

        The walk stops once V_C is empty, since every vertex that is left would be Case-2a.
        """
        self.visit_count = self.candidate_count = self.evicted_count = 0
        self.jumps.size = self.above_count = 0
        self.peer_count = 1  # `supports` has the same indexes, and its 0 ends a list
        self._become_candidate(self._new_visit(root), k)
        while self.jumps.size and self.evicted_count < self.candidate_count:
            visit: cython.int = self.jumps.pop()
            if self.jumps.size >= LONG_SEARCH:
                self._look_ahead()
            candidate_degree = self.visits[visit].candidate_degree
            remaining_degree = self.graph.vertices[self.visits[visit].vertex].remaining_degree
            if candidate_degree + remaining_degree > k:  # Case-1
                self._become_candidate(visit, k)
            elif candidate_degree == 0:  # Case-2a
                self.visits[visit].state = SETTLED
            else:  # Case-2b
                self._remove_candidates(visit, k)

    def _become_candidate(self, visit: cython.int, k: cython.int) -> None:
        """Add a vertex to V_C, and raise the deg* of its later neighbours in O_K (Case-1)."""
        visits, vertices, record = self.visits, self.graph.vertices, self.visits + visit
        self.visited += 1
        record.state = CANDIDATE
        self.candidates[self.candidate_count] = visit
        self.candidate_count += 1
        prefetch(self.order.links + record.vertex)
        self._select_later(record, k)
        peers, supports, arena = self.peers, self.supports, self.graph.arena
        i: cython.Py_ssize_t
        for i in range(record.peers, record.peers_end):
            peer = vertices + peers[i]
            if not peer.visit:
                self.jumps.push(peer.label, self._new_visit(peers[i]))
                if self.jumps.size <= LONG_SEARCH:
                    prefetch_block(arena, peer)
            peers[i] = peer.visit  # the entry was a vertex, and is its visit from now on
            supported = visits + peer.visit
            supported.candidate_degree += 1
            supports[i] = Support(visit, supported.supports)
            supported.supports = i

    def _remove_candidates(self, visit: cython.int, k: cython.int) -> None:
        """Keep a vertex in O_K, and evict the candidates that then cannot rise (Case-2b).

        One eviction may cause others. The evicted candidates follow the vertex in O'_K.
        """
        self.visited += 1
        after = self.visits[visit].vertex
        first = queued = self.evicted_count
        self._settle(visit, k)
        while queued < self.evicted_count:
            visit = self.evicted[queued]
            queued += 1
            for i in range(self.visits[visit].peers, self.visits[visit].peers_end):
                self.visits[self.peers[i]].candidate_degree -= 1
                self._evict_if_short(self.peers[i], k)
            self._settle(visit, k)
            self.visits[visit].after = after
            after = self.visits[visit].vertex
        for i in range(first, queued):
            self.visits[self.evicted[i]].run = queued - i

    def _settle(self, visit: cython.int, k: cython.int) -> None:
        """Append a vertex to O'_K, which puts it before every remaining candidate.

        Its edges from candidates flip. So their deg+ falls, and its own deg* becomes part of its
        deg+.
        """
        self.visits[visit].state = SETTLED
        w = self.visits[visit].vertex
        support = self.visits[visit].supports
        while support:
            candidate = self.supports[support].candidate
            if self.visits[candidate].state != SETTLED:
                u = self.visits[candidate].vertex
                self.graph.flip(u, w, self.graph.find_earlier(self.graph.vertices + w, u))
                self._evict_if_short(candidate, k)
            support = self.supports[support].next

    def _evict_if_short(self, visit: cython.int, k: cython.int) -> None:
        """Queue a candidate for eviction if its deg* + deg+ is no longer above K."""
        record = self.visits + visit
        remaining_degree = self.graph.vertices[record.vertex].remaining_degree
        if record.state == CANDIDATE and record.candidate_degree + remaining_degree <= k:
            record.state = EVICTED
            self.evicted[self.evicted_count] = visit
            self.evicted_count += 1

    def _promote(self, k: cython.int) -> cython.int:
        """Run the paper's ending phase: move the vertices, update mcd, and return |V*|.

        The evicted candidates take their new places in O_K. What is left of V_C is V*, and goes to
        the front of O_K+1 in its present order.
        """
        vertices = self.graph.vertices
        for i in range(self.evicted_count):
            record = self.visits + self.evicted[i]
            self.order.move(record.vertex, k, record.after, record.run)

        promoted: cython.int = 0
        for i in range(self.candidate_count):
            record = self.visits + self.candidates[i]
            if record.state == CANDIDATE:
                vertex = vertices + record.vertex
                vertex.max_core_degree = record.candidate_degree + vertex.remaining_degree
                vertex.undercounted = False
                for j in range(record.above, record.above_end):
                    vertices[self.above[j]].max_core_degree += 1
                self.candidates[promoted] = record.vertex
                promoted += 1
        for i in range(promoted - 1, -1, -1):
            self.order.move(self.candidates[i], k + 1, after=0, run=1)

        for i in range(1, self.visit_count + 1):
            vertices[self.visits[i].vertex].visit = 0
        return promoted

    def _select_later(self, record: cython.pointer[Visit], k: cython.int) -> None:
        """List a candidate's later neighbours of core K in `peers`, and those of K+1 in `above`.

        Each is written to the end of both lists, and only the right list is lengthened. That leaves
        no branch to mispredict.
        """
        vertex, core = self.graph.vertices + record.vertex, self.order.core
        peers, above = self.peers + self.peer_count, self.above + self.above_count
        neighbours, vertices = later(self.graph.arena, vertex), self.graph.vertices
        near = select_below(neighbours, vertex.remaining_degree, core, k + 2, peers)
        level: cython.Py_ssize_t = 0
        for i in range(near):
            w: cython.Py_ssize_t = peers[i]
            prefetch(vertices + w)
            peers[level] = above[i - level] = w
            level += core[w] == k
        record.peers, record.peers_end = self.peer_count, self.peer_count + level
        record.above, record.above_end = self.above_count, self.above_count + near - level
        self.peer_count, self.above_count = record.peers_end, record.above_end

    def _look_ahead(self) -> None:
        """Prefetch for the next few jumps only, as a long search may never reach the rest."""
        arena, vertices, jumps = self.graph.arena, self.graph.vertices, self.jumps.entries
        for at in range(1, 3):  # the two children of the heap's top
            prefetch_block(arena, vertices + self.visits[jumps[at].item].vertex)
        coming = vertices + self.visits[jumps[0].item].vertex
        neighbours = later(arena, coming)
        for i in range(min(coming.remaining_degree, 16)):
            prefetch(self.order.core + neighbours[i])
            prefetch(vertices + neighbours[i])

    def _new_visit(self, vertex: cython.int) -> cython.int:
        """Start a waiting visit for a vertex, and return the visit's number."""
        self.visit_count += 1
        record = self.visits + self.visit_count
        record.vertex, record.state = vertex, WAITING
        record.candidate_degree = record.supports = 0
        self.graph.vertices[vertex].visit = self.visit_count
        return self.visit_count
