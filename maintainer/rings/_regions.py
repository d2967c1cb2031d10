"""A coarse map of the parts that have thin cuts: their regions, and the edges that cross them.

A region is connected by its own edges. So a part is connected if its regions are, and that is
found here without reading the graph.
"""

import cython
from cython.cimports.maintainer.rings._regions import BUCKET_BITS, End, Region, Tree
from cython.cimports.maintainer.support._buffer import Buffer


class Regions:
    """A suspect is a region that is empty, or that may have been cut off from the others."""

    def __cinit__(self) -> None:
        self._slots = Buffer(cython.sizeof(Region))
        self._ends = Buffer(cython.sizeof(End))
        self._buckets = Buffer(cython.sizeof(cython.int))
        self._suspects = Buffer(cython.sizeof(cython.int))
        self._reached = Buffer(cython.sizeof(cython.int))
        self.region_end, self.ends_end = 1, 2
        self.free_region = self.free_end = self.suspect_count = 0
        self.crossing_count = self.most_crossings = self.stamp = 0

    def reserve(self, vertex_capacity: cython.int) -> cython.int:
        """At worst each vertex is a region, and each part has an empty home besides."""
        room: cython.Py_ssize_t = 2 * cython.cast(cython.Py_ssize_t, vertex_capacity) + 4
        regions = self._slots.reserve(room, min(self.region_end, self._slots.capacity))
        self.slots = cython.cast(cython.pointer[Region], regions)
        ends = self._ends.reserve(room, min(self.ends_end, self._ends.capacity))
        self.ends = cython.cast(cython.pointer[End], ends)
        self.buckets = cython.cast(cython.p_int, self._buckets.reserve(1 << BUCKET_BITS, 0))
        self.suspects = cython.cast(cython.p_int, self._suspects.reserve(room, self.suspect_count))
        self.reached = cython.cast(cython.p_int, self._reached.reserve(room, 0))
        self.most_crossings = vertex_capacity
        return 0

    def new_region(self, size: cython.int, is_home: cython.bint) -> cython.int:
        region = self.free_region or self.region_end
        self.free_region = self.slots[region].first
        self.region_end = max(self.region_end, region + 1)
        self.slots[region] = Region(Tree(0, 0), size, 0, 0, is_home, False, 0)
        return region

    def free(self, region: cython.int) -> None:
        self.slots[region].first = self.free_region
        self.free_region = region

    def shrink(self, region: cython.int) -> None:
        self.slots[region].size -= 1
        if not self.slots[region].size:
            self.suspect(region)

    def suspect(self, region: cython.int) -> None:
        if not self.slots[region].is_suspect:
            self.slots[region].is_suspect = True
            self.suspects[self.suspect_count] = region
            self.suspect_count += 1

    def clear_suspects(self) -> None:
        """The empty ones lose their crossings. A home keeps its slot, as long as its part does."""
        for i in range(self.suspect_count):
            region = self.slots + self.suspects[i]
            region.is_suspect = False
            if region.size:
                continue
            while region.first:
                self.remove(region.first)
            if not region.is_home:
                self.free(self.suspects[i])
        self.suspect_count = 0

    def forget_stamps(self) -> None:
        self.stamp += 1

    def reach(self, start: cython.int, enough: cython.int) -> cython.int:
        """Stamp the regions that one is joined to, and count their members, up to `enough`."""
        regions, ends = self.slots, self.ends
        regions[start].stamp = self.stamp
        self.reached[0] = start
        size = regions[start].size
        place: cython.int = 0
        count: cython.int = 1
        while place < count and size < enough:
            end = regions[self.reached[place]].first
            while end and size < enough:
                other = ends[end ^ 1].region
                if regions[other].stamp != self.stamp:
                    regions[other].stamp = self.stamp
                    size += regions[other].size
                    self.reached[count] = other
                    count += 1
                end = ends[end].next
            place += 1
        return size

    # Crossings

    def room(self) -> cython.int:
        return self.most_crossings - self.crossing_count

    def find(self, u: cython.int, v: cython.int) -> cython.int:
        """The end at `u` of the crossing between two vertices, or 0."""
        end = self._bucket(u, v)[0]
        while end:
            one, other = self.ends[end].vertex, self.ends[end + 1].vertex
            if one == u and other == v:
                return end
            if one == v and other == u:
                return end + 1
            end = self.ends[end].chained
        return 0

    def add(self, u: cython.int, u_region: cython.int, v: cython.int, v_region: cython.int) -> None:
        end = self.free_end or self.ends_end
        self.free_end = self.ends[end].chained
        self.ends_end = max(self.ends_end, end + 2)
        self._list(end, u, u_region)
        self._list(end + 1, v, v_region)
        bucket = self._bucket(u, v)
        self.ends[end].chained = bucket[0]
        bucket[0] = end
        self.crossing_count += 1

    def remove(self, end: cython.int) -> None:
        """A crossing, by either of its ends."""
        even = end & ~1
        link = self._bucket(self.ends[even].vertex, self.ends[even + 1].vertex)
        while link[0] != even:
            link = cython.address(self.ends[link[0]].chained)
        link[0] = self.ends[even].chained
        self._unlist(even)
        self._unlist(even + 1)
        self.ends[even].chained = self.free_end
        self.free_end = even
        self.crossing_count -= 1

    def _bucket(self, u: cython.int, v: cython.int) -> cython.p_int:
        low, high = cython.cast(cython.uint, min(u, v)), cython.cast(cython.uint, max(u, v))
        golden: cython.uint = 0x9E3779B1
        mixed: cython.uint = (low * golden + high) * golden
        return self.buckets + (mixed >> (32 - BUCKET_BITS))

    def _list(self, end: cython.int, vertex: cython.int, region: cython.int) -> None:
        first = self.slots[region].first
        self.ends[end] = End(vertex, region, 0, first, 0)
        self.ends[first].previous = end
        self.slots[region].first = end
        self.slots[region].end_count += 1

    def _unlist(self, end: cython.int) -> None:
        gone = self.ends + end
        if gone.previous:
            self.ends[gone.previous].next = gone.next
        else:
            self.slots[gone.region].first = gone.next
        self.ends[gone.next].previous = gone.previous
        self.slots[gone.region].end_count -= 1
