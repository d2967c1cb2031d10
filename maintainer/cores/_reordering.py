"""The gradual reordering of an O_K in which the searches of insertions have grown long.

This is not in the paper. An evicted candidate comes to rest with deg+ at or near K, so the next
search through it goes further still. In a large shell that is close to splitting, this feeds on
itself. The cure is to peel the shell afresh by CoreDecomp's "small deg+ first" rule.

That is done in place, a few vertices with each insertion. O_K is split into a peeled part, which
ends at the order's bookmark, and a waiting part. A waiting vertex may move to the end of the peeled
part if at most K of its neighbours are waiting or have a higher core. The result is still a
k-order, so events can run between any two moves. They may make the counts in `peeled` wrong, but
that only affects which vertex is tried next.

O_K, or the shell, lists the vertices of core K in order. deg+ is the number of a vertex's later
neighbours. _insertion.py explains candidates and their eviction; a long search's evictions are its
*wasted* visits.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import (
    Adjacency,
    degree,
    earlier,
    later,
    neighbour_at,
    prefetch_block,
)
from cython.cimports.maintainer.cores._order import KOrder
from cython.cimports.maintainer.cores._reordering import (
    CACHED_VERTICES,
    FEWEST_STEPS,
    HUGE_WASTE,
    MOST_STEPS,
    STEP_DEGREE,
    WASTE_COST,
)
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._heap import Heap
from cython.cimports.maintainer.support._platform import prefetch


class Reordering:
    """The progress of the reordering, which works on one shell at a time.

    The graph calls `advance` before an insertion, if a reordering is under way or the last search
    wasted visits. No core changes here.
    """

    def __cinit__(self, graph: Adjacency, order: KOrder) -> None:
        self.graph = graph
        self.order = order
        self.ready = Heap()
        self._peeled = Buffer(cython.sizeof(cython.int), huge=True)
        self._positions = Buffer(cython.sizeof(cython.int))
        self.k = self.wasted = self.turn = self.steps_left = self.count = 0
        self.is_peeling = False

    def advance(self, wasted: cython.int, k: cython.int) -> cython.int:
        """Take a few steps of the reordering, or consider starting one.

        `wasted` is the number of visits that a search in O_k has just wasted. A reordering of O_k
        starts once such visits add up to what it will cost.
        """
        if not self.k:
            self.wasted += 4 * wasted if wasted > HUGE_WASTE else wasted
            size: cython.longlong = self.order.shells[k].size
            cost = (size * k + 4096) // WASTE_COST  # its edges at most, plus a fixed cost
            if self.wasted < cost:
                return 0
            self.wasted -= cost
            self.k = k
            self.is_peeling = False
            self.order.bookmark = 0
            self.count += 1
        counts = self._peeled.reserve(self.graph.vertex_capacity, self._peeled.capacity)
        self.peeled = cython.cast(cython.p_int, counts)
        self.steps_left += self._steps()
        while self.steps_left > 0:
            self.steps_left -= 1
            if not self.is_peeling:
                self._survey()
            elif not self._next():
                self._finish()
                break
            else:  # the first waiting vertex can always be peeled
                self._peel(self.ready.pop() if self.ready.size else self._next())
        return 0

    def _steps(self) -> cython.int:
        """Return how many steps to take for one insertion."""
        times_larger: cython.int = max(self.graph.vertex_capacity // CACHED_VERTICES, 1)
        return max(MOST_STEPS // times_larger, FEWEST_STEPS)

    def _next(self) -> cython.int:
        """Return the vertex after the bookmark, or 0 at the end of the shell."""
        bookmark = self.order.bookmark
        return self.order.links[bookmark].next if bookmark else self.order.shells[self.k].first

    def _is_waiting(self, v: cython.int) -> cython.bint:
        """Return whether a vertex is in the shell, and after the bookmark."""
        vertices, bookmark = self.graph.vertices, self.order.bookmark
        return self.order.core[v] == self.k and (
            not bookmark or vertices[v].label > vertices[bookmark].label
        )

    def _survey(self) -> cython.int:
        """Take one step of the first pass, which finds the vertices that can be peeled at once.

        The bookmark walks the whole shell. Peeling starts when it reaches the end.
        """
        for _ in range(3):  # three take about as long as peeling one vertex
            self.order.bookmark = self._next()
            if not self.order.bookmark:
                self.is_peeling = True
                break
            self.peeled[self.order.bookmark] = 0
            self._queue_if_ready(self.order.bookmark)
        return 0

    def _queue_if_ready(self, v: cython.int) -> cython.int:
        """Queue a vertex for peeling if, by the counts, it has at most K neighbours left."""
        left: cython.longlong = max(self.graph.vertices[v].max_core_degree - self.peeled[v], 0)
        if left <= self.k:
            self.turn += 1  # ties go first in, first out
            self.ready.reserve(self.ready.size + 1)
            self.ready.push(left << 40 | self.turn, v)  # sorts by `left`, then by `turn`
        return 0

    def _peel(self, v: cython.int) -> cython.int:
        """Move a waiting vertex to the end of the peeled part, if the result is a k-order.

        If it has too many neighbours left for that, only correct its count in `peeled`.
        """
        if not self._is_waiting(v):
            return 0
        vertices, arena = self.graph.vertices, self.graph.arena
        vertex, neighbours = vertices + v, earlier(arena, vertices + v)
        positions = cython.cast(cython.p_int, self._positions.reserve(vertex.earlier_degree, 0))
        passed: cython.int = 0  # the waiting neighbours that it would move ahead of
        self.steps_left -= degree(vertex) // STEP_DEGREE
        self._prefetch_around(v)
        for i in range(vertex.earlier_degree):
            positions[passed] = i
            passed += self._is_waiting(neighbours[i])  # keeps the position only if that one waits
        if passed + vertex.remaining_degree > self.k:
            self.peeled[v] = vertex.max_core_degree - passed - vertex.remaining_degree
            return 0

        for i in range(passed):
            prefetch_block(arena, vertices + neighbours[positions[i]])
        prefetch(self.order.links + self.order.links[v].previous)
        prefetch(self.order.links + self.order.links[v].next)
        for i in range(passed - 1, -1, -1):  # a flip only disturbs higher positions
            self.graph.flip(neighbours[positions[i]], v, positions[i])
        size, is_first = self.order.shells[self.k].size, not self.order.bookmark
        self.order.move(v, self.k, self.order.bookmark, size)
        if is_first:  # lower its label, to leave room for all the vertices that will follow it
            vertex.label -= min(vertex.label // 2 // size, self.order.step) * size
        self.order.bookmark = v
        for i in range(vertex.remaining_degree):
            w = later(arena, vertex)[i]
            if self.order.core[w] == self.k:
                self.peeled[w] += 1
                self._queue_if_ready(w)
        if self.ready.size:
            prefetch_block(arena, vertices + self.ready.entries[0].item)
        return 0

    def _prefetch_around(self, v: cython.int) -> None:
        """Prefetch what peeling a vertex will read of its neighbours in the shell."""
        vertex = self.graph.vertices + v
        prefetch(self.order.links + v)
        for i in range(degree(vertex)):
            w = neighbour_at(self.graph.arena, vertex, i)
            if self.order.core[w] == self.k:
                prefetch(self.graph.vertices + w)
                prefetch(self.peeled + w)

    def _finish(self) -> None:
        self.k = self.turn = self.steps_left = self.ready.size = self.order.bookmark = 0
