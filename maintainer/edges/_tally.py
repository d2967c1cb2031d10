"""The count of how often a source has seen each pair of vertices, which earns a pair its edge."""

import cython
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._set_aside import SetAside
from cython.cimports.maintainer.edges._tally import Pair
from cython.cimports.maintainer.edges._timelines import Timeline
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._int_list import IntList


class Tally:
    """A count for each pair of vertices. A pair holds its live edge while that is at least `least`.

    A source with a `min_count` owns one. A pair is kept while its count is above 0, and pins its
    two vertices meanwhile. A pointer to a `Pair` is valid until the next `add`.
    """

    def __init__(self, live: LiveEdges, least: cython.int) -> None:
        self.live, self.least = live, least
        self.edges, self.partners = SetAside(), IntList()
        self._pairs = Buffer(cython.sizeof(Pair), huge=True)

    def reserve(self) -> cython.int:
        """Make room for as many vertices as the graph has room for."""
        return self.edges.reserve(self.live.graph.capacity, self.live.graph.ids.end)

    def find(self, u: cython.int, v: cython.int) -> cython.pointer[Pair]:
        """Return a pair, or NULL if it is not kept."""
        place = self.edges.place_of(u, v)
        if not place:
            return cython.NULL
        return cython.cast(cython.pointer[Pair], self._pairs.data) + place // 2

    def gives(self, u: cython.int, v: cython.int) -> cython.bint:
        """Return whether a pair has earned its edge."""
        pair = self.find(u, v)
        return pair != cython.NULL and pair.count >= self.least

    def add(self, u: cython.int, v: cython.int) -> cython.pointer[Pair]:
        """Return a pair, which is added with a count of 0 if it is new. The caller raises that."""
        if pair := self.find(u, v):
            return pair
        used: cython.Py_ssize_t = self.edges.ends_end // 2
        self._pairs.reserve(used + 1, min(used, self._pairs.capacity))
        self.edges.add(u, v)
        self.live.pin(u)
        self.live.pin(v)
        pair = self.find(u, v)
        pair[0] = Pair(0, Timeline(0, 0, 0))
        return pair

    def set_count(
        self, pair: cython.pointer[Pair], u: cython.int, v: cython.int, count: cython.longlong
    ) -> cython.int:
        """Change a pair's count, and return whether its edge came or went. At 0 it is erased."""
        moved: cython.bint = False
        if pair.count < self.least <= count:
            moved = self.live.hold(u, v)
        elif count < self.least <= pair.count:
            moved = self.live.release(u, v)
        pair.count = count
        if not count:
            self.erase(u, v)
        return moved

    def erase(self, u: cython.int, v: cython.int) -> cython.int:
        """Forget a pair, without releasing its edge."""
        self.edges.remove(u, v)
        self.live.unpin(u)
        return self.live.unpin(v)

    def list_partners(self, vertex: cython.int) -> cython.int:
        """Replace the contents of `partners` with the vertices that are in a pair with this one."""
        self.partners.size = 0
        return self.edges.append_neighbours(vertex, self.partners)
