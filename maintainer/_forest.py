"""The connected parts of the K-core, each held together by a spanning tree.

Every member has a rank, and a parent of lower rank. So losing an edge that is in no tree costs
nothing, and a member that loses its parent is safe as soon as it finds any path to a lower rank:
that vertex cannot be its own descendant. The path is then hung from there, and given ranks below
the orphan's. Lowering a rank harms no child, so nothing else is touched, however deep the tree.

A search that finds nothing lower has been through a whole part. Searches take turns with growing
budgets, and the last one left is never finished. So a split costs about its smaller side.
"""

import cython
from cython.cimports.maintainer._adjacency import Adjacency, degree, neighbour_at
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._forest import (
    ATTACHED,
    ENCLOSED,
    FIRST_BUDGET,
    RANK_GAP,
    UNDECIDED,
    Member,
    Ring,
    Step,
    Walk,
)
from cython.cimports.maintainer._order import KOrder


class Forest:
    def __cinit__(self, graph: Adjacency, order: KOrder, k: cython.int) -> None:
        self.graph = graph
        self.order = order
        self.k = k
        self._members = Buffer(cython.sizeof(Member), True)
        self._rings = Buffer(cython.sizeof(Ring))
        self._queue = Buffer(cython.sizeof(Step))
        self._roots = Buffer(cython.sizeof(cython.int))
        self._parts = Buffer(cython.sizeof(cython.int))
        self.ring_end = 1
        self.first_free = self.ring_count = self.queue_size = 0
        self.root_count = self.open_count = self.part_count = 0
        self.clock = self.searched = 0

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        """Room for the worst case, of which only what is used becomes resident."""
        members = self._members.reserve(vertex_capacity, min(vertex_end, self._members.capacity))
        self.members = cython.cast(cython.pointer[Member], members)
        rings = self._rings.reserve(vertex_capacity + 2, min(self.ring_end, self._rings.capacity))
        self.rings = cython.cast(cython.pointer[Ring], rings)
        self.queue = cython.cast(cython.pointer[Step], self._queue.reserve(vertex_capacity, 0))
        self.roots = cython.cast(cython.p_int, self._roots.reserve(vertex_capacity + 1, 0))
        self.parts = cython.cast(cython.p_int, self._parts.reserve(vertex_capacity + 1, 0))
        return 0

    def new_ring(self) -> cython.int:
        ring = self.first_free or self.ring_end
        self.first_free = self.rings[ring].first
        self.ring_end = max(self.ring_end, ring + 1)
        self.rings[ring] = Ring(0, 0, 0, 0, 0, 0, False)
        self.ring_count += 1
        return ring

    def free_ring(self, ring: cython.int) -> None:
        self.rings[ring] = Ring(0, 0, 0, 0, self.first_free, 0, False)
        self.first_free = ring
        self.ring_count -= 1

    def leave(self, vertex: cython.int) -> None:
        member = self.members + vertex
        if member.previous:
            self.members[member.previous].next = member.next
        else:
            self.rings[member.ring].first = member.next
        self.members[member.next].previous = member.previous
        self.rings[member.ring].size -= 1
        member.ring = 0

    def orphan(self, vertex: cython.int) -> None:
        self.members[vertex].parent = 0
        self.roots[self.root_count] = vertex
        self.root_count += 1

    def flood(self, start: cython.int, parent: cython.int, ring: cython.int) -> None:
        """Bring into a ring all of the K-core that `start` reaches outside it, as `queue`."""
        members = self.members
        self._enter(start, parent, ring)
        self.queue[0].vertex, self.queue_size = start, 1
        place: cython.int = 0
        while place < self.queue_size:
            v = self.queue[place].vertex
            walk = self._walk(v)
            while walk.left:
                w = self._step(cython.address(walk))
                if w and members[w].ring != ring:
                    self._enter(w, v, ring)
                    self.queue[self.queue_size].vertex = w
                    self.queue_size += 1
            place += 1

    def mend(self, ring: cython.int) -> None:
        """Find parents for a ring's orphans. What has come loose moves to new rings, in `parts`."""
        old_root = self.rings[ring].root
        self.roots[self.root_count] = old_root
        self.open_count = self.part_count = 0
        for i in range(self.root_count + 1):
            self.roots[self.open_count] = self.roots[i]
            self.open_count += self.members[self.roots[i]].ring == ring
        listed, self.root_count = self.open_count, 0
        budget: cython.longlong = FIRST_BUDGET
        while listed:
            kept: cython.int = 0
            for i in range(listed):
                root = self.roots[i]
                if self.members[root].parent or self.members[root].ring != ring:
                    continue  # another's search has taken it along
                if self.open_count == 1:
                    self.rings[ring].root = root
                    return
                if self._search(root, budget) == UNDECIDED:
                    self.roots[kept] = root
                    kept += 1
            listed = kept
            budget *= 2

    def _enter(self, vertex: cython.int, parent: cython.int, ring: cython.int) -> None:
        if self.members[vertex].ring:
            self.leave(vertex)
        self.clock += RANK_GAP
        first = self.rings[ring].first
        self.members[vertex] = Member(ring, parent, 0, first, self.clock)
        self.members[first].previous = vertex
        self.rings[ring].first = vertex
        self.rings[ring].size += 1
        if not parent:
            self.rings[ring].root = vertex

    def _walk(self, v: cython.int) -> Walk:
        """A member's later neighbours are all members. mcd may tell how many earlier ones are."""
        vertex = self.graph.vertices + v
        unmet: cython.int = vertex.earlier_degree
        if self.order.core[v] == self.k and not vertex.undercounted:
            unmet = vertex.max_core_degree - vertex.remaining_degree
        return Walk(vertex, degree(vertex) if unmet or vertex.remaining_degree else 0, unmet)

    def _step(self, walk: cython.pointer[Walk]) -> cython.int:
        """The next neighbour, or 0 if that one is outside the K-core."""
        walk.left -= 1
        w = neighbour_at(self.graph.arena, walk.vertex, walk.left)
        if walk.left < walk.vertex.earlier_degree:
            if self.order.core[w] < self.k:
                return 0
            walk.unmet -= 1
        if walk.left <= walk.vertex.earlier_degree and not walk.unmet:
            walk.left = 0
        return w

    def _search(self, root: cython.int, budget: cython.longlong) -> cython.int:
        """Look outwards from a root for a lower rank, reading at most `budget` edges."""
        vertices = self.graph.vertices
        self.queue[0], self.queue_size = Step(root, 0), 1
        vertices[root].visit = 1
        outcome: cython.int = ENCLOSED
        place: cython.int = 0
        self.searched += budget
        while place < self.queue_size and outcome == ENCLOSED:
            walk = self._walk(self.queue[place].vertex)
            while walk.left and outcome == ENCLOSED:
                budget -= 1
                if budget < 0:
                    outcome = UNDECIDED
                    break
                if not (w := self._step(cython.address(walk))):
                    continue
                if self._is_lower(w, root):
                    self._attach(place, w)
                    outcome = ATTACHED
                elif not vertices[w].visit:
                    vertices[w].visit = 1
                    self.queue[self.queue_size] = Step(w, place)
                    self.queue_size += 1
            place += 1
        self.searched -= max(budget, 0)
        for i in range(self.queue_size):
            vertices[self.queue[i].vertex].visit = 0
        if outcome == ENCLOSED:
            self._enclose()
        return outcome

    def _is_lower(self, u: cython.int, v: cython.int) -> cython.bint:
        one, other = self.members[u].rank, self.members[v].rank
        return one < other or (one == other and u < v)

    def _attach(self, place: cython.int, lower: cython.int) -> None:
        """Hang the search's path, from `place` back to its root, from a vertex of lower rank."""
        members = self.members
        rank = members[self.queue[0].vertex].rank
        at = place
        while at:
            rank -= 1
            at = self.queue[at].source
        above, bound = lower, rank
        while above and members[above].rank >= bound:  # make room, up to the first wide gap
            bound -= 1
            members[above].rank = bound
            above = members[above].parent
        while True:
            member = members + self.queue[place].vertex
            self.open_count -= member.parent == 0
            member.parent, member.rank = lower, rank
            if place == 0:
                return
            lower, place = self.queue[place].vertex, self.queue[place].source
            rank += 1

    def _enclose(self) -> None:
        """Make a ring of all that the search has reached, with the search's own tree."""
        ring, old = self.new_ring(), self.members[self.queue[0].vertex].ring
        for i in range(self.queue_size):
            v = self.queue[i].vertex
            self.open_count -= self.members[v].parent == 0
            self._enter(v, self.queue[self.queue[i].source].vertex if i else 0, ring)
            self.rings[ring].edges += self.graph.vertices[v].remaining_degree
        self.rings[old].edges -= self.rings[ring].edges
        self.parts[self.part_count] = ring
        self.part_count += 1
