"""Core decomposition from scratch, in linear time: CoreDecomp, Algorithm 1 of the paper.

Of the vertices that could be peeled next, the one with the fewest neighbours left goes first. That
is the paper's "small deg+ first" rule.

Only vertices whose degree has fallen to the current k are kept in buckets. The others cost one
decrement per edge. Finding the next k scans the vertices that are left. A vertex is scanned about
once for each k up to its core, so all the scans together cost the sum of all cores.

O_k is the list of the vertices of core k, in the order of their peeling. deg+ counts a vertex's
later neighbours, and mcd those whose core is at least its own; see cores/__init__.py.
"""

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.maintainer.cores._adjacency import (
    Adjacency,
    degree,
    earlier,
    later,
    prefetch_block,
)
from cython.cimports.maintainer.cores._order import KOrder, Link, Shell, unlink
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._platform import prefetch


class Decomposition:
    """The peeling that gives a graph its cores and k-order after a bulk load or a restore.

    Its working arrays only exist during `run`.
    """

    def __cinit__(self, graph: Adjacency, order: KOrder) -> None:
        self.graph = graph
        self.order = order
        self._degrees = Buffer(cython.sizeof(cython.int), huge=True)
        self._waiting = Buffer(cython.sizeof(cython.int), huge=True)
        self._buckets = Buffer(cython.sizeof(Shell))
        self._scratch = Buffer(cython.sizeof(cython.int))

    def run(self, vertex_end: cython.int) -> cython.int:
        """Compute every core, the k-order, deg+ and mcd from the neighbour lists.

        It does not matter how the lists are split into earlier and later neighbours beforehand.
        """
        self.degrees = cython.cast(cython.p_int, self._degrees.reserve(vertex_end, keep=0))
        self.waiting = cython.cast(cython.p_int, self._waiting.reserve(vertex_end, keep=0))
        self.buckets = cython.cast(cython.pointer[Shell], self._buckets.reserve(vertex_end, keep=0))
        self.scratch = cython.cast(cython.p_int, self._scratch.reserve(vertex_end, keep=0))
        self.order.clear(vertex_end)
        self.waiting_count = 0
        for v in range(1, vertex_end):
            self.degrees[v] = degree(self.graph.vertices + v)
            self.waiting[self.waiting_count] = v
            self.waiting_count += self.degrees[v] > 0  # keeps `v` only if it has an edge

        while k := self._next_core():
            smallest = k
            while smallest <= k:
                if vertex := self.buckets[smallest].first:
                    self._dequeue(vertex)
                    self._prefetch(self.buckets[smallest].first)
                    self._peel(vertex, k)
                    smallest = max(smallest - 1, 0)  # a neighbour may now be one bucket lower
                else:
                    smallest += 1

        self._degrees.release()
        self._waiting.release()
        self._buckets.release()
        self._scratch.release()
        return 0

    def _next_core(self) -> cython.int:
        """Queue the vertices of the smallest degree left, and return that degree, or 0 if none."""
        left: cython.int = 0
        k: cython.int = 1 << 30  # more than any degree
        for i in range(self.waiting_count):
            v = self.waiting[i]
            self.waiting[left] = v
            left += self.order.core[v] == 0  # keeps `v` only if it is not peeled yet
        self.waiting_count = left
        for i in range(left):
            k = min(k, self.degrees[self.waiting[i]])
        for i in range(left):
            if self.degrees[self.waiting[i]] == k:
                self._enqueue(self.waiting[i])
        return k if left else 0

    def _peel(self, v: cython.int, k: cython.int) -> None:
        """Append a vertex to O_k, split its neighbours anew, and lower the later ones' degrees.

        Its later neighbours are those that have no core yet.
        """
        vertices, core, degrees = self.graph.vertices, self.order.core, self.degrees
        vertex, remaining = vertices + v, self.scratch
        block = earlier(self.graph.arena, vertex)
        # Join the two lists into one.
        for i in range(vertex.remaining_degree):
            block[vertex.earlier_degree + i] = later(self.graph.arena, vertex)[i]

        peeled: cython.int = 0
        left: cython.int = 0
        same_core: cython.int = 0
        # Split it without a branch: write each neighbour to both lists, and lengthen only one.
        for i in range(degree(vertex)):
            w = block[i]
            its_core = core[w]
            block[peeled] = remaining[left] = w
            peeled += its_core != 0
            left += its_core == 0
            same_core += its_core == k
        vertex.earlier_degree, vertex.remaining_degree = peeled, left
        vertex.max_core_degree, vertex.undercounted = left + same_core, False
        memcpy(later(self.graph.arena, vertex), remaining, left * cython.sizeof(cython.int))
        self.graph.rebuild_index(vertex)
        core[v] = k
        self.order.put(v, k, after=self.order.shells[k].last, run=1)

        for i in range(left):
            w = remaining[i]
            if degrees[w] > k + 1:
                degrees[w] -= 1
                continue
            if degrees[w] <= k:
                self._dequeue(w)
            degrees[w] -= 1
            self._enqueue(w)
            prefetch(vertices + w)

    def _prefetch(self, v: cython.int) -> None:
        """Prefetch the block of `v`, which is likely to be peeled next, and the vertex after it."""
        prefetch_block(self.graph.arena, self.graph.vertices + v)
        prefetch(self.graph.vertices + self.order.links[v].next)
        prefetch(self.order.links + self.order.links[v].next)

    # A vertex is in no O_k before it is peeled, so the buckets borrow the order's links.

    def _enqueue(self, v: cython.int) -> None:
        """Append a vertex to the bucket of its degree.

        Ties go first in, first out, which keeps chains of later neighbours short.
        """
        bucket = self.buckets + self.degrees[v]
        self.order.links[v] = Link(previous=bucket.last, next=0)
        if bucket.last:
            self.order.links[bucket.last].next = v
        else:
            bucket.first = v
        bucket.last = v
        bucket.size += 1

    def _dequeue(self, v: cython.int) -> None:
        unlink(self.order.links, self.buckets + self.degrees[v], v)
