"""OrderRemoval (Algorithm 4 of the paper), with the search and the reordering in one pass."""

import cython
from cython.cimports.maintainer._adjacency import Adjacency, earlier, later
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._order import KOrder
from cython.cimports.maintainer._platform import prefetch


class Removal:
    def __cinit__(self, graph: Adjacency, order: KOrder) -> None:
        self.graph = graph
        self.order = order
        self._demoted = Buffer(cython.sizeof(cython.int))
        self._peers = Buffer(cython.sizeof(cython.int))

    def reserve(self, vertex_capacity: cython.int) -> cython.int:
        self.demoted = cython.cast(cython.p_int, self._demoted.reserve(vertex_capacity, 0))
        self.peers = cython.cast(cython.p_int, self._peers.reserve(vertex_capacity, 0))
        return 0

    def remove(self, first: cython.int, second: cython.int) -> cython.int:
        """Remove an edge, `first` preceding `second`.

        Return |V*|, which `demoted` lists, or -1 if there is no such edge.
        """
        if not self.graph.unlink(first, second):
            return -1
        k = self.order.core[first]
        self.demoted_count = 0
        self._lose_neighbour(first, k)
        if self.order.core[second] == k:
            self._lose_neighbour(second, k)
        done: cython.int = 0
        while done < self.demoted_count:
            self._demote(self.demoted[done], k)
            done += 1
        return done

    def _lose_neighbour(self, vertex: cython.int, k: cython.int) -> None:
        """A vertex of O_K joins V* at the moment its mcd falls below K."""
        record = self.graph.vertices + vertex
        record.max_core_degree -= 1
        self.demoted[self.demoted_count] = vertex
        self.demoted_count += record.max_core_degree == k - 1

    def _demote(self, w: cython.int, k: cython.int) -> None:
        """Move a vertex to the end of O_K-1, which puts it before all its neighbours in O_K."""
        vertices, core, peers = self.graph.vertices, self.order.core, self.peers
        vertex = vertices + w
        self.order.move(w, k - 1, self.order.shells[k - 1].last)

        neighbours = later(self.graph.arena, vertex)
        for i in range(vertex.remaining_degree):
            if core[neighbours[i]] == k:
                self._lose_neighbour(neighbours[i], k)

        # Earlier neighbours can be many, so this scan has no branch to mispredict.
        neighbours = earlier(self.graph.arena, vertex)
        peer_count: cython.int = 0
        one_below: cython.int = 0
        for i in range(vertex.earlier_degree):
            its_core = core[neighbours[i]]
            peers[peer_count] = i
            peer_count += its_core == k
            one_below += its_core == k - 1
        for i in range(peer_count):
            prefetch(later(self.graph.arena, vertices + neighbours[peers[i]]))
        for i in range(peer_count - 1, -1, -1):  # a flip only disturbs higher positions
            peer = neighbours[peers[i]]
            self._lose_neighbour(peer, k)
            self.graph.flip(peer, w, peers[i])
        vertex.max_core_degree = vertex.remaining_degree + one_below
