"""A store for edges that are kept out of the graph: those of hubs, and those not yet earned."""

import cython
from cython.cimports.maintainer.cores._adjacency import MAX_EDGES
from cython.cimports.maintainer.edges._set_aside import End, Holder
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._edge_table import KEY, VALUE, EdgeTable, edge_key
from cython.cimports.maintainer.support._int_list import IntList
from cython.cimports.maintainer.support._platform import other_end


class SetAside:
    """A set of edges, in which each is found, added or removed in constant time.

    `Hubs` or a `Tally` owns it. An edge is a pair of `End`s, each in the doubly linked list of its
    vertex, so a vertex's edges can be listed too. Place 0 ends a list, and may be written but is
    never used. A vertex's `Holder` has the head and the length of its list, and says whether it is
    a hub.
    """

    def __cinit__(self) -> None:
        self.places = EdgeTable(width=2)  # an entry's VALUE is the place of the edge's first End
        self._ends = Buffer(cython.sizeof(End), huge=True)
        self._holders = Buffer(cython.sizeof(Holder), huge=True)
        self.ends_end = 2  # the first pair of places is not used
        self.first_free = 0

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        holders = self._holders.reserve(vertex_capacity, min(vertex_end, self._holders.capacity))
        self.holders = cython.cast(cython.pointer[Holder], holders)
        return 0

    def has(self, u: cython.int, v: cython.int) -> cython.bint:
        return self.places.has(edge_key(u, v))

    def place_of(self, u: cython.int, v: cython.int) -> cython.uint:
        """Return the even number that an edge has for as long as it is here, or 0 if it is not."""
        entry = self.places.find(edge_key(u, v))
        return entry[VALUE] if entry[KEY] else 0

    def append_neighbours(self, vertex: cython.int, found: IntList) -> cython.int:
        end = self.holders[vertex].first
        while end:
            found.append(self.ends[other_end(end)].vertex)
            end = self.ends[end].next
        return 0

    def add(self, u: cython.int, v: cython.int) -> cython.int:
        """Add an edge, and return whether it is new."""
        edge = edge_key(u, v)
        self.places.reserve(edge)
        if self.places.has(edge):
            return False
        if self.places.count >= MAX_EDGES:
            with cython.gil:
                raise MemoryError(f"at most {MAX_EDGES} edges can be set aside")
        place = self.first_free
        if place:
            self.first_free = self.ends[place].next
        else:
            place = self.ends_end
            ends = self._ends.reserve(place + 2, min(place, self._ends.capacity))
            self.ends: cython.pointer[End] = cython.cast(cython.pointer[End], ends)
            self.ends_end += 2
        self.places.occupy(edge)[VALUE] = place
        self._link(place, u)
        self._link(place + 1, v)
        return True

    def remove(self, u: cython.int, v: cython.int) -> cython.bint:
        """Remove an edge, and return whether it was there."""
        entry = self.places.find(edge_key(u, v))
        if not entry[KEY]:
            return False
        place: cython.uint = entry[VALUE]
        self.places.erase(entry)
        self._unlink(place)
        self._unlink(place + 1)
        self.ends[place].next, self.first_free = self.first_free, place
        return True

    def _link(self, place: cython.uint, vertex: cython.int) -> None:
        """Put the `End` at this place at the front of a vertex's list."""
        holder = self.holders + vertex
        self.ends[place] = End(vertex, previous=0, next=holder.first)
        self.ends[holder.first].previous = place
        holder.first = place
        holder.degree += 1

    def _unlink(self, place: cython.uint) -> None:
        """Take the `End` at this place out of its vertex's list."""
        end = self.ends[place]
        if end.previous:
            self.ends[end.previous].next = end.next
        else:
            self.holders[end.vertex].first = end.next
        self.ends[end.next].previous = end.previous
        self.holders[end.vertex].degree -= 1
