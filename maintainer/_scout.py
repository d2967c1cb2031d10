"""Prefetches for the coming events of a batch. It changes nothing, so a wrong guess is harmless.

An event is a chain of dependent cache misses: its ends, their lists, their peers (neighbours of
the same core), and the peers' lists. Each link is fetched a few events before the next is read.
"""

import cython
from cython.cimports.maintainer._adjacency import HUB_CAPACITY, earlier, later, prefetch_block
from cython.cimports.maintainer._graph import INSERT, Graph
from cython.cimports.maintainer._ledger import edge_key
from cython.cimports.maintainer._order import select_core
from cython.cimports.maintainer._platform import prefetch
from cython.cimports.maintainer._scout import LOOKAHEAD, SCAN_LIMIT, STRIDE, Guess


class Scout:
    def __cinit__(self, graph: Graph) -> None:
        self.graph = graph
        self.adjacency = graph.adjacency
        self.order = graph.order
        self.guesses: cython.pointer[Guess]

    def look_ahead(
        self, ends: cython.p_int, i: cython.int, count: cython.int, ops: cython.p_uchar
    ) -> None:
        """Call before event `i` of `count`, and for every `i` from -LOOKAHEAD."""
        i += STRIDE
        if 0 <= i < count:
            self._fetch_peer_lists(self.guesses + i % LOOKAHEAD)
        i += STRIDE
        if 0 <= i < count:
            self._fetch_peers(ops[i] == INSERT, self.guesses + i % LOOKAHEAD)
        i += STRIDE
        if 0 <= i < count:
            guess = self.guesses + i % LOOKAHEAD
            self._fetch_lists(ends[2 * i], ends[2 * i + 1], ops[i] == INSERT, guess)
        i += STRIDE
        if i < count:
            self._fetch_ends(ends[2 * i], ends[2 * i + 1])

    def _fetch_ends(self, u: cython.int, v: cython.int) -> None:
        prefetch(self.adjacency.vertices + u)
        prefetch(self.adjacency.vertices + v)
        prefetch(self.order.core + u)
        prefetch(self.order.core + v)
        if self.graph.has_ledger:
            prefetch(self.graph.ledger.home(edge_key(u, v)))

    def _fetch_lists(
        self, u: cython.int, v: cython.int, inserts: cython.bint, guess: cython.pointer[Guess]
    ) -> None:
        arena, vertices, core = self.adjacency.arena, self.adjacency.vertices, self.order.core
        root = u if self.graph.precedes(u, v) else v
        first, second = vertices + root, vertices + (u ^ v ^ root)
        prefetch(later(arena, first) - 1)
        prefetch(later(arena, first) + (first.remaining_degree >> 1))
        prefetch(later(arena, first) + first.remaining_degree - 1)
        prefetch(earlier(arena, second) + second.earlier_degree)
        if second.capacity > HUB_CAPACITY:
            self.adjacency.prefetch_index(second, root)
        elif not inserts:
            prefetch(earlier(arena, second) + second.earlier_degree - 16)
        slack = first.remaining_degree if inserts else first.max_core_degree
        guess.root = root if slack == core[root] else 0
        if guess.root:
            prefetch(self.order.links + root)
            if not inserts:
                prefetch(earlier(arena, first))
                prefetch(earlier(arena, first) + min(first.earlier_degree, 16))

    def _fetch_peers(self, inserts: cython.bint, guess: cython.pointer[Guess]) -> None:
        guess.peer_count = 0
        if not guess.root:
            return
        arena, vertices, core = self.adjacency.arena, self.adjacency.vertices, self.order.core
        root, k = vertices + guess.root, core[guess.root]
        link = self.order.links[guess.root]
        prefetch(self.order.links + link.previous)
        prefetch(self.order.links + link.next)
        size: cython.int = min(root.remaining_degree, SCAN_LIMIT)
        found = select_core(later(arena, root), size, core, k, guess.peers)
        if not inserts:
            size = min(root.earlier_degree, SCAN_LIMIT)
            found += select_core(earlier(arena, root), size, core, k, guess.peers + found)
        guess.peer_count = found
        for i in range(found):
            prefetch(vertices + guess.peers[i])

    def _fetch_peer_lists(self, guess: cython.pointer[Guess]) -> None:
        for i in range(guess.peer_count):
            prefetch_block(self.adjacency.arena, self.adjacency.vertices + guess.peers[i])
