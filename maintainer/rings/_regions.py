"""A coarse map of the parts that have thin cuts: their regions, and the edges between those.

A *part* is a connected component of the K-core, and a *thin cut* is a few edges that are all that
joins two large sides of it. A *region* is a piece of a part that is connected by its own edges, and
a *crossing* is an edge between two regions. So a part is connected if its regions are joined by
crossings, and that can be checked here without reading the graph.

A crossing is stored as two `End`s side by side, each in its own region's list. A part's *home* is
the region that was the whole part when it was first divided.
"""

import cython
from cython.cimports.libc.string import memset
from cython.cimports.maintainer.rings._regions import BUCKET_BITS, End, Region
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._platform import other_end


class Regions:
    """The regions of every part, and the crossings between them. `Parts` owns it.

    A suspect is a region that is empty, or that may have been cut off from the others. Suspects are
    listed as the forest changes, and dealt with together afterwards.
    """

    def __cinit__(self) -> None:
        self._slots = Buffer(cython.sizeof(Region))
        self._ends = Buffer(cython.sizeof(End))
        self._buckets = Buffer(cython.sizeof(cython.int))
        self._suspects = Buffer(cython.sizeof(cython.int))
        self._reached = Buffer(cython.sizeof(cython.int))
        self.region_end, self.ends_end = 1, 2  # 0 means none, so region 0 and pair 0 are not used
        self.free_region = self.free_end = self.suspect_count = 0
        self.crossing_count = self.most_crossings = self.stamp = 0

    def reserve(self, vertex_capacity: cython.int) -> cython.int:
        """Make room for the worst case: each vertex is a region, and each part's home is empty."""
        room: cython.Py_ssize_t = 2 * cython.cast(cython.Py_ssize_t, vertex_capacity) + 4
        regions = self._slots.reserve(room, min(self.region_end, self._slots.capacity))
        self.slots = cython.cast(cython.pointer[Region], regions)
        ends = self._ends.reserve(room, min(self.ends_end, self._ends.capacity))
        self.ends = cython.cast(cython.pointer[End], ends)
        self.buckets = cython.cast(cython.p_int, self._buckets.reserve(1 << BUCKET_BITS, keep=0))
        self.suspects = cython.cast(cython.p_int, self._suspects.reserve(room, self.suspect_count))
        self.reached = cython.cast(cython.p_int, self._reached.reserve(room, keep=0))
        self.most_crossings = vertex_capacity
        return 0

    def new_region(self, size: cython.int, is_home: cython.bint) -> cython.int:
        """Return the number of a new region, which counts `size` members and has no crossings."""
        region = self.free_region or self.region_end
        self.free_region = self.slots[region].first
        self.region_end = max(self.region_end, region + 1)
        memset(self.slots + region, 0, cython.sizeof(Region))
        self.slots[region].size, self.slots[region].is_home = size, is_home
        return region

    def free(self, region: cython.int) -> None:
        self.slots[region].first = self.free_region
        self.free_region = region

    def shrink(self, region: cython.int) -> None:
        """Count one member fewer in a region. An empty region becomes a suspect."""
        self.slots[region].size -= 1
        if not self.slots[region].size:
            self.suspect(region)

    def suspect(self, region: cython.int) -> None:
        """List a region among the suspects, unless it is there already."""
        if not self.slots[region].is_suspect:
            self.slots[region].is_suspect = True
            self.suspects[self.suspect_count] = region
            self.suspect_count += 1

    def clear_suspects(self) -> None:
        """Empty the list of suspects, and free those that have no members, with their crossings.

        An empty home loses its crossings too, but keeps its slot for as long as its part does.
        """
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
        """Make every region count as not yet reached."""
        self.stamp += 1

    def reach(self, start: cython.int, enough: cython.int) -> cython.int:
        """Stamp `start` and the regions that are joined to it, and return their number of members.

        The walk stops early once it has counted `enough`. Call `forget_stamps` before a new round
        of walks.
        """
        regions, ends = self.slots, self.ends
        regions[start].stamp = self.stamp
        self.reached[0] = start
        size = regions[start].size
        place: cython.int = 0
        count: cython.int = 1
        while place < count and size < enough:
            end = regions[self.reached[place]].first
            while end and size < enough:
                other = ends[other_end(end)].region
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
        """Return how many more crossings can be recorded."""
        return self.most_crossings - self.crossing_count

    def find(self, u: cython.int, v: cython.int) -> cython.int:
        """Return the end at `u` of the crossing between two vertices, or 0 if there is none."""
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
        """Record a crossing between two vertices. The caller must know that there is `room`."""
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
        """Remove a crossing, given either of its ends."""
        even = end & ~1  # the first of the pair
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
        """Return the hash bucket of the crossing between two vertices, given in either order."""
        low, high = cython.cast(cython.uint, min(u, v)), cython.cast(cython.uint, max(u, v))
        golden: cython.uint = 0x9E3779B1  # a prime near 2^32 divided by the golden ratio
        mixed: cython.uint = (low * golden + high) * golden
        return self.buckets + (mixed >> (32 - BUCKET_BITS))

    def _list(self, end: cython.int, vertex: cython.int, region: cython.int) -> None:
        """Fill in an end, and put it at the front of its region's list."""
        first = self.slots[region].first
        self.ends[end] = End(vertex=vertex, region=region, previous=0, next=first, chained=0)
        self.ends[first].previous = end
        self.slots[region].first = end
        self.slots[region].end_count += 1

    def _unlist(self, end: cython.int) -> None:
        """Take an end out of its region's list."""
        gone = self.ends + end
        if gone.previous:
            self.ends[gone.previous].next = gone.next
        else:
            self.slots[gone.region].first = gone.next
        self.ends[gone.next].previous = gone.previous
        self.slots[gone.region].end_count -= 1
