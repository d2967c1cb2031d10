"""The core numbers and the k-order.

O_k, also called a shell, is the stretch of the k-order that has the vertices of core k.

Each O_k is a linked list of vertices with rising integer labels, so one comparison tells which of
two comes first. O_0 is not kept, because a vertex without edges is forgotten. When there is no free
label between two vertices, the labels in the smallest sparse enough range around them are spread
out evenly. That costs O(log n) amortised (Bender, Cole, Demaine, Farach-Colton and Zito's list
labelling).

Each group of consecutive vertices has a ceiling: an upper bound on the high cores in the group. The
ceilings stay in the cache even when the cores do not fit there. So when a high-degree vertex looks
for the neighbours that share its core, the ceilings rule out most others without a cache miss.
"""

import cython
from cython.cimports.libc.string import memset
from cython.cimports.maintainer.cores._adjacency import Adjacency
from cython.cimports.maintainer.cores._order import (
    GROUP,
    HIGH_CORE,
    Link,
    Shell,
    ceilings_for,
    core_or_zero,
    unlink,
)
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._platform import expect

# A range of 2^i labels is sparse enough if it holds at most GROWTH^i vertices.
GROWTH = cython.declare(cython.double, 1.45)


class KOrder:
    """Each vertex's core number, and its place in the list O_k of that core.

    Insertion, Removal, Reordering and Decomposition all change it. Moving a vertex here does not
    touch the neighbour lists: the caller flips the edges whose direction changes.
    """

    def __cinit__(self, graph: Adjacency, label_bits: cython.int) -> None:
        self.graph = graph
        self._core = Buffer(cython.sizeof(cython.ushort), huge=True)
        self._ceilings = Buffer(cython.sizeof(cython.ushort), huge=True)
        self._links = Buffer(cython.sizeof(Link), huge=True)
        self._shells = Buffer(cython.sizeof(Shell))
        self.label_bits = label_bits
        self.step = cython.cast(cython.longlong, 1) << (label_bits // 2 - 3)
        self.top = self.relabelled = self.bookmark = 0

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        """Make room for `vertex_capacity` vertices, keeping those below `vertex_end`."""
        keep = min(vertex_end, self._links.capacity)
        groups: cython.Py_ssize_t = vertex_capacity // GROUP + 1
        self.core = cython.cast(cython.p_ushort, self._core.reserve(groups * GROUP, keep))
        ceilings = self._ceilings.reserve(groups, self._ceilings.capacity)
        self.ceilings = cython.cast(cython.p_ushort, ceilings)
        self.links = cython.cast(cython.pointer[Link], self._links.reserve(vertex_capacity, keep))
        # A core is less than the number of vertices, and fits in 16 bits.
        shells = self._shells.reserve(min(vertex_capacity + 1, 1 << 16), self._shells.capacity)
        self.shells = cython.cast(cython.pointer[Shell], shells)
        return 0

    def max_core(self) -> cython.int:
        """Return the highest core, or 0 if the graph has no edges."""
        while self.top > 0 and self.shells[self.top].size == 0:
            self.top -= 1
        return self.top

    def vertex_count(self) -> cython.int:
        """Return the number of vertices that have an edge."""
        count: cython.int = 0
        for k in range(1, self.max_core() + 1):
            count += self.shells[k].size
        return count

    def clear(self, vertex_end: cython.int) -> None:
        """Empty every O_k, and set every core to 0."""
        memset(self.shells, 0, (self.max_core() + 1) * cython.sizeof(Shell))
        memset(self.core, 0, vertex_end * cython.sizeof(cython.ushort))

    def move(self, vertex: cython.int, k: cython.int, after: cython.int, run: cython.int) -> None:
        """Give a vertex core `k`, and put it in O_k just after the vertex `after`.

        If `after` is 0 it goes to the front. If `k` is 0 it leaves the order. `run` counts this
        vertex and those about to be put after it, so that they share the free labels evenly.
        """
        if self.core[vertex]:
            if vertex == self.bookmark:  # the vertex that a `Reordering` has reached
                self.bookmark = self.links[vertex].previous
            unlink(self.links, self.shells + self.core[vertex], vertex)
        self.core[vertex] = k
        if k:
            self.put(vertex, k, after, run)

    def put(self, vertex: cython.int, k: cython.int, after: cython.int, run: cython.int) -> None:
        """Link a vertex that is in no list into O_k, and label it. The arguments are as in `move`.

        The caller must have set its core already.
        """
        expect(k < self._shells.capacity and vertex != after)
        shell, vertices = self.shells + k, self.graph.vertices
        before = self.links[after].next if after else shell.first
        self.links[vertex] = Link(after, before)
        shell.size += 1
        self.top = max(self.top, k)
        if k >= HIGH_CORE:
            self._fit_ceiling(vertex // GROUP)
        low: cython.longlong = -1
        high: cython.longlong = cython.cast(cython.longlong, 1) << self.label_bits
        if after:
            self.links[after].next = vertex
            low = vertices[after].label
        else:
            shell.first = vertex
        if before:
            self.links[before].previous = vertex
            high = vertices[before].label
        else:
            shell.last = vertex

        half = (high - low) >> 1
        if half == 0:
            self._relabel_around(vertex, max(low, 0))
        elif before and not after:  # the ends take most moves, so they advance in small steps
            vertices[vertex].label = high - min(half, self.step)
        elif after and not before:
            vertices[vertex].label = low + min(half, self.step)
        else:
            vertices[vertex].label = low + max((high - low) // (run + 1), 1)

    def count_core(
        self, vertices: cython.p_const_int, count: cython.Py_ssize_t, k: cython.int
    ) -> cython.int:
        """Return how many of these `count` vertices have core `k`."""
        core, ceilings = self.core, ceilings_for(self, k)
        found: cython.int = 0
        for i in range(count):
            found += core_or_zero(core, ceilings, vertices[i], k) == k
        return found

    def _fit_ceiling(self, group: cython.Py_ssize_t) -> None:
        """Set a group's ceiling to the highest core in it."""
        highest: cython.ushort = 0
        for i in range(GROUP):
            highest = max(highest, self.core[group * GROUP + i])
        self.ceilings[group] = highest

    def _relabel_around(self, vertex: cython.int, near: cython.longlong) -> None:
        """Label a vertex that found no free label at `near`, by spreading out those around it.

        The range of labels doubles until it is sparse enough.
        """
        vertices, links = self.graph.vertices, self.links
        first = last = vertex
        count: cython.longlong = 1
        size: cython.longlong = 1
        start: cython.longlong = near
        allowed = 1.0
        for _ in range(self.label_bits):
            size *= 2
            allowed *= GROWTH
            start = near & -size  # rounded down to a multiple of `size`
            while links[first].previous and vertices[links[first].previous].label >= start:
                first = links[first].previous
                count += 1
            while links[last].next and vertices[links[last].next].label < start + size:
                last = links[last].next
                count += 1
            if count <= allowed:
                break
        gap = size // count
        for i in range(count):
            vertices[first].label = start + i * gap + gap // 2
            first = links[first].next
        self.relabelled += count
