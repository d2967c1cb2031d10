"""The removal of an edge: OrderRemoval, Algorithm 4 of the paper.

K is the core of the edge's earlier end, O_K lists the vertices of that core in order, and V* is
those that fall. A vertex's mcd is the number of its neighbours whose core is at least its own.

Here the search for V* and its move to O_K-1 are one pass. V* may leave O_K in any order. Taking the
earliest vertex first keeps the direction of most edges: when a whole clique falls, hardly any of
them flips.

When a high-degree vertex falls, its list is not read to the end. Once its neighbours in O_K are
found, the reading goes on for a few stretches, or until plenty of other neighbours hold it at core
K-1. Its mcd is then only a lower bound, and the vertex is marked `undercounted`. The bound is at
least K-1, the mcd that it fell with. The mcd is counted in full if the bound ever drops below the
core.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import Adjacency, earlier, later, prefetch_block
from cython.cimports.maintainer.cores._order import KOrder, ceilings_for, core_or_zero, select_below
from cython.cimports.maintainer.cores._removal import MAX_EXTRA_READS, PLENTY, STRETCH
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._heap import Heap
from cython.cimports.maintainer.support._platform import prefetch


class Removal:
    """The search that removes an edge and lowers the cores that it affects.

    Its arrays are reserved beforehand for the worst case, so a removal cannot fail.
    """

    def __cinit__(self, graph: Adjacency, order: KOrder) -> None:
        self.graph = graph
        self.order = order
        self.falling = Heap()
        self._demoted = Buffer(cython.sizeof(cython.int))
        self._peers = Buffer(cython.sizeof(cython.int))

    def reserve(self, vertex_capacity: cython.int) -> cython.int:
        self.falling.reserve(vertex_capacity)
        self.demoted = cython.cast(cython.p_int, self._demoted.reserve(vertex_capacity, keep=0))
        self.peers = cython.cast(cython.p_int, self._peers.reserve(vertex_capacity, keep=0))
        return 0

    def remove(self, first: cython.int, second: cython.int) -> cython.int:
        """Remove an edge, where `first` precedes `second`, and update the cores and the k-order.

        Return |V*|, or -1 if there is no such edge. That many vertices at the start of `demoted`
        have each fallen by one core.
        """
        if not self.graph.unlink(first, second):
            return -1
        k = self.order.core[first]
        self._lose_neighbour(first, k)
        if self.order.core[second] == k:
            self._lose_neighbour(second, k)
        done: cython.int = 0
        while self.falling.size:
            self.demoted[done] = self.falling.pop()
            self._demote(self.demoted[done], k)
            done += 1
        return done

    def _lose_neighbour(self, vertex: cython.Py_ssize_t, k: cython.int) -> None:
        """Lower the mcd of a vertex of O_K. The vertex joins V* when its mcd falls below K."""
        record = self.graph.vertices + vertex
        record.max_core_degree -= 1
        if record.max_core_degree == k - 1:
            self._fall(vertex, k)

    def _fall(self, vertex: cython.int, k: cython.int) -> None:
        """Queue a vertex for demotion, unless a recount shows that its mcd is high enough."""
        record = self.graph.vertices + vertex
        if record.undercounted:
            self._recount(vertex, k)
        if record.max_core_degree == k - 1:
            self.falling.push(record.label, vertex)
            prefetch_block(self.graph.arena, record)
            prefetch(self.order.links + vertex)

    def _recount(self, vertex: cython.int, k: cython.int) -> None:
        """Replace the lower bound on a vertex's mcd with the exact count."""
        record = self.graph.vertices + vertex
        neighbours = earlier(self.graph.arena, record)
        count: cython.int = self.order.count_core(neighbours, record.earlier_degree, k)
        # Later neighbours are checked too: one may just have fallen, with its edge not yet flipped.
        for i in range(record.remaining_degree):
            count += self.order.core[later(self.graph.arena, record)[i]] >= k
        record.max_core_degree, record.undercounted = count, False

    def _demote(self, w: cython.int, k: cython.int) -> None:
        """Move a vertex to the end of O_K-1, which puts it before all its neighbours in O_K.

        Each of those neighbours loses one from its mcd, and may join V* in turn.
        """
        arena, vertices, core = self.graph.arena, self.graph.vertices, self.order.core
        vertex, peers = vertices + w, self.peers
        neighbours: cython.p_int = later(arena, vertex)
        later_peers = select_below(neighbours, vertex.remaining_degree, core, k + 1, peers)
        for i in range(later_peers):
            prefetch(vertices + peers[i])

        # mcd tells how many earlier neighbours are in O_K; often there is none to look for.
        neighbours, positions = earlier(arena, vertex), peers + later_peers
        earlier_peers: cython.Py_ssize_t = vertex.max_core_degree - vertex.remaining_degree
        unread: cython.Py_ssize_t = vertex.earlier_degree
        found: cython.Py_ssize_t = 0
        one_below: cython.int = 0  # earlier neighbours of core K-1, which count towards the new mcd
        ceilings = ceilings_for(self.order, k - 1)
        while found < earlier_peers:
            unread -= 1
            its_core = core_or_zero(core, ceilings, neighbours[unread], k - 1)
            positions[found] = unread
            found += its_core == k  # keeps the position only for a neighbour in O_K, with no branch
            one_below += its_core == k - 1
        far_enough: cython.Py_ssize_t = max(unread - MAX_EXTRA_READS, 0)
        while unread > far_enough and one_below < k + PLENTY:
            size: cython.Py_ssize_t = min(unread, STRETCH)
            unread -= size
            one_below += self.order.count_core(neighbours + unread, size, k - 1)
        for i in range(found):
            prefetch_block(arena, vertices + neighbours[positions[i]])

        self.order.move(w, k - 1, after=self.order.shells[k - 1].last, run=1)
        for i in range(later_peers):
            self._lose_neighbour(peers[i], k)
        for i in range(found):  # from the end, as a flip only disturbs higher positions
            peer = neighbours[positions[i]]
            self._lose_neighbour(peer, k)
            self.graph.flip(peer, w, positions[i])
        vertex.max_core_degree = max(vertex.remaining_degree + one_below, k - 1)
        vertex.undercounted = unread > 0
