"""The part and the region that each vertex of the K-core is in, and the moves between them.

A *part* is a connected component of the K-core, and its *slot* is its number. A part may be divided
into *regions*. Its members are then in its `home` region, unless `assigned` names another. `home`
is 0 in a part that was never divided. rings/__init__.py has all these terms.
"""

import cython
from cython.cimports.libc.string import memset
from cython.cimports.maintainer.cores._adjacency import Adjacency
from cython.cimports.maintainer.cores._order import KOrder
from cython.cimports.maintainer.rings._parts import (
    RANK_GAP,
    Member,
    Move,
    Part,
    Step,
    next_member,
    region_of,
    tree_of,
    walk_around,
)
from cython.cimports.maintainer.rings._regions import Regions, Tree
from cython.cimports.maintainer.support._buffer import Buffer


class Parts:
    """The members and the spanning trees of every part, which `Forest` and `Search` change.

    `moves` lists the vertices that have changed parts during this event, from index 1 up to
    `move_end`. `Rings` reads that list when the event ends. A part that existed before the event,
    and is empty now, keeps its slot until `Rings` frees it.
    """

    def __cinit__(self, graph: Adjacency, order: KOrder, k: cython.int) -> None:
        self.graph = graph
        self.order = order
        self.k = k
        self.regions = Regions()
        self._members = Buffer(cython.sizeof(Member), huge=True)
        self._assigned = Buffer(cython.sizeof(cython.int))
        self._slots = Buffer(cython.sizeof(Part))
        self._queue = Buffer(cython.sizeof(Step))
        self._gathered = Buffer(cython.sizeof(cython.int))
        self._moves = Buffer(cython.sizeof(Move))
        self._has_moved = Buffer(item_size=1)
        self.part_end = self.move_end = 1
        self.first_free = self.queue_size = self.clock = 0

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        """Make room for the worst case. Only what is used becomes resident."""
        members = self._members.reserve(vertex_capacity, min(vertex_end, self._members.capacity))
        self.members = cython.cast(cython.pointer[Member], members)
        keep = min(vertex_end, self._assigned.capacity) if self.regions.region_end > 1 else 0
        self.assigned = cython.cast(cython.p_int, self._assigned.reserve(vertex_capacity, keep))
        slots = self._slots.reserve(vertex_capacity + 2, min(self.part_end, self._slots.capacity))
        self.slots = cython.cast(cython.pointer[Part], slots)
        self.queue = cython.cast(cython.pointer[Step], self._queue.reserve(vertex_capacity, keep=0))
        self.gathered = cython.cast(cython.p_int, self._gathered.reserve(vertex_capacity, keep=0))
        self.moves = cython.cast(cython.pointer[Move], self._moves.reserve(vertex_capacity + 1, 0))
        self.has_moved = cython.cast(cython.p_uchar, self._has_moved.reserve(vertex_capacity, 0))
        return self.regions.reserve(vertex_capacity)

    def discover(self, start: cython.int) -> cython.int:
        """Make a new part of all the K-core that a vertex reaches, and return its slot."""
        part = self.new_part()
        self.flood(start, parent=0, part=part, most=self.graph.vertex_capacity)
        for i in range(self.queue_size):
            self.slots[part].edges += self.graph.vertices[self.queue[i].vertex].remaining_degree
        return part

    def forget_moves(self) -> None:
        """Empty `moves`, and give the memory back if there were many."""
        for i in range(1, self.move_end):
            self.has_moved[self.moves[i].vertex] = False
        if self.move_end > 1 << 16:
            self._moves.discard(0)
            self._queue.discard(0)
        self.move_end = 1

    def new_part(self) -> cython.int:
        """Return the slot of a new, empty part."""
        part = self.first_free or self.part_end
        self.first_free = self.slots[part].first
        self.part_end = max(self.part_end, part + 1)
        memset(self.slots + part, 0, cython.sizeof(Part))
        self.slots[part].is_new = True
        return part

    def free_part(self, part: cython.int) -> None:
        """Free the slot of an empty part, and its home region."""
        if self.slots[part].home:
            self.regions.free(self.slots[part].home)
        memset(self.slots + part, 0, cython.sizeof(Part))
        self.slots[part].first, self.first_free = self.first_free, part

    def free_if_short_lived(self, part: cython.int) -> None:
        """Free a part that was both made and emptied during this event, as no ring was in it."""
        if self.slots[part].is_new and not self.slots[part].size:
            self.free_part(part)

    def leave(self, vertex: cython.int) -> None:
        """Take a vertex out of its part, if it is in one, and list it in `moves`."""
        member = self.members + vertex
        if not self.has_moved[vertex]:
            self.has_moved[vertex] = True
            self.moves[self.move_end] = Move(vertex, member.part, next_out=0, next_in=0)
            self.move_end += 1
        if not member.part:
            return
        self._leave_region(vertex)
        if member.previous:
            self.members[member.previous].next = member.next
        else:
            self.slots[member.part].first = member.next
        self.members[member.next].previous = member.previous
        self.slots[member.part].size -= 1
        member.part = 0

    def enter(self, vertex: cython.int, parent: cython.int, part: cython.int) -> None:
        """Move a vertex into a part, as a child of `parent` and in the parent's region.

        If `parent` is 0, the part must be empty, and the vertex becomes its root.
        """
        self.leave(vertex)
        first = self.slots[part].first
        self.members[vertex] = Member(part=part, parent=0, previous=0, next=first, rank=0)
        self.members[first].previous = vertex
        self.slots[part].first = vertex
        self.slots[part].size += 1
        self._enter_region(vertex, parent, region_of(self, parent) if self.slots[part].home else 0)

    def flood(
        self, start: cython.int, parent: cython.int, part: cython.int, most: cython.int
    ) -> None:
        """Move into a part all of the K-core that `start` reaches without passing through it.

        `start` becomes a child of `parent`. Afterwards `queue` lists the vertices that moved.
        `most` is an upper bound on their number. Stopping there saves reading the last vertices'
        neighbour lists, which may be very long.
        """
        members = self.members
        self.enter(start, parent, part)
        self.queue[0].vertex, self.queue_size = start, 1
        place: cython.int = 0
        while place < self.queue_size < most:
            v = self.queue[place].vertex
            walk = walk_around(self, v)
            while walk.left and self.queue_size < most:
                w = next_member(self, cython.address(walk))
                if w and members[w].part != part:
                    self.enter(w, v, part)
                    self.queue[self.queue_size].vertex = w
                    self.queue_size += 1
            place += 1

    def gather(
        self,
        start: cython.int,
        parent: cython.int,
        region: cython.int,
        low: cython.int,
        high: cython.int,
    ) -> None:
        """Move into a region `start` and the vertices that it reaches within its old region.

        `start` becomes a child of `parent`, or the root if that is 0. Only vertices whose `visit`
        is from `low` to `high` are followed. Outside a search every `visit` is 0.
        """
        old = region_of(self, start)
        self._leave_region(start)
        self._enter_region(start, parent, region)
        self.gathered[0] = start
        place: cython.int = 0
        count: cython.int = 1
        while place < count:
            v = self.gathered[place]
            walk = walk_around(self, v)
            while walk.left:
                w = next_member(self, cython.address(walk))
                if w and region_of(self, w) == old and low <= self.graph.vertices[w].visit <= high:
                    self._leave_region(w)
                    self._enter_region(w, v, region)
                    self.gathered[count] = w
                    count += 1
            place += 1

    def _enter_region(self, vertex: cython.int, parent: cython.int, region: cython.int) -> None:
        """Add a member to a region and its tree, under `parent` and with a new highest rank.

        `region` is 0 in a part that was never divided. If `parent` is 0, the member is the root.
        """
        self.clock += RANK_GAP
        self.members[vertex].parent, self.members[vertex].rank = parent, self.clock
        if region:
            record = self.regions.slots + region
            record.size += 1
            if not record.is_home:
                self.assigned[vertex] = region
        if not parent:
            tree_of(self, vertex)[0] = Tree(root=vertex, root_count=1)

    def _leave_region(self, vertex: cython.int) -> None:
        """Take a member out of the counts of its region and its tree, and clear `assigned`."""
        if not self.members[vertex].parent:
            tree_of(self, vertex).root_count -= 1
        if region := region_of(self, vertex):
            self.regions.shrink(region)
            if self.assigned[vertex]:
                self.assigned[vertex] = 0
