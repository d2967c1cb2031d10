"""The connected parts of the K-core, each held together by a spanning tree.

Every member has a rank, and a parent of lower rank. So losing an edge that is in no tree costs
nothing, and a member that loses its parent is safe as soon as it finds any path to a lower rank:
that vertex cannot be its own descendant. The path is then hung from there, and given ranks below
the orphan's. Lowering a rank harms no child, so nothing else is touched, however deep the tree.

A search that finds nothing lower has been through a whole part. Searches take turns with growing
budgets, and the last one left is never finished. So a split costs about its smaller side.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import Adjacency, degree, later, neighbour_at
from cython.cimports.maintainer.cores._order import KOrder
from cython.cimports.maintainer.rings._forest import (
    ATTACHED,
    ENCLOSED,
    FIRST_BUDGET,
    RANK_GAP,
    UNDECIDED,
    Contact,
    Member,
    Move,
    Part,
    Step,
    Walk,
)
from cython.cimports.maintainer.support._buffer import Buffer


class Forest:
    """It hears of each edge that has come or gone, and lists the vertices that change parts.

    After removals, call `mend` before the graph gains an edge, and before the parts are read.
    `moves` runs from 1 up to `move_end`. A part that was there before them, and is empty now,
    keeps its slot until its reader frees it.
    """

    def __cinit__(self, graph: Adjacency, order: KOrder, k: cython.int) -> None:
        self.graph = graph
        self.order = order
        self.k = k
        self._members = Buffer(cython.sizeof(Member), True)
        self._parts = Buffer(cython.sizeof(Part))
        self._queue = Buffer(cython.sizeof(Step))
        self._roots = Buffer(cython.sizeof(cython.int))
        self._met = Buffer(cython.sizeof(cython.int))
        self._moves = Buffer(cython.sizeof(Move))
        self._has_moved = Buffer(1)
        self.part_end = self.move_end = 1
        self.first_free = self.queue_size = self.broken = 0
        self.root_count = self.open_count = self.met_count = 0
        self.clock = self.searched = 0

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        """Room for the worst case, of which only what is used becomes resident."""
        members = self._members.reserve(vertex_capacity, min(vertex_end, self._members.capacity))
        self.members = cython.cast(cython.pointer[Member], members)
        parts = self._parts.reserve(vertex_capacity + 2, min(self.part_end, self._parts.capacity))
        self.parts = cython.cast(cython.pointer[Part], parts)
        self.queue = cython.cast(cython.pointer[Step], self._queue.reserve(vertex_capacity, 0))
        self.roots = cython.cast(cython.p_int, self._roots.reserve(vertex_capacity + 1, 0))
        self.met = cython.cast(cython.p_int, self._met.reserve(vertex_capacity, 0))
        self.moves = cython.cast(cython.pointer[Move], self._moves.reserve(vertex_capacity + 1, 0))
        self.has_moved = cython.cast(cython.p_uchar, self._has_moved.reserve(vertex_capacity, 0))
        return 0

    def inserted(
        self, first: cython.int, second: cython.int, promoted: cython.p_int, count: cython.int
    ) -> None:
        """V* that enters the K-core is connected, and its edges there are its later ones."""
        one, other = self.members[first].part, self.members[second].part
        if count and self.order.core[promoted[0]] == self.k:
            edges: cython.longlong = 0
            for i in range(count):
                vertex = self.graph.vertices + promoted[i]
                edges += vertex.remaining_degree
                for j in range(vertex.remaining_degree):
                    self._meet(later(self.graph.arena, vertex)[j], promoted[i])
            self._join(promoted[0], edges)
        elif one and one == other:
            self.parts[one].edges += 1
        elif one and other:
            self._meet(first, second)
            self._meet(second, first)
            self._join(0, 1)

    def removed(
        self, first: cython.int, second: cython.int, demoted: cython.p_int, count: cython.int
    ) -> None:
        """V* that leaves the K-core goes to the end of O_K-1, so its edges there are later ones."""
        members = self.members
        if not (members[first].part and members[second].part):
            return
        if self.broken != members[first].part:
            self.mend()
            self.broken = members[first].part
        part = self.parts + self.broken
        part.edges -= 1
        if members[first].parent == second:
            self._orphan(first)
        elif members[second].parent == first:
            self._orphan(second)
        if not count or self.order.core[demoted[0]] >= self.k:
            return
        for i in range(count):
            vertex = self.graph.vertices + demoted[i]
            for j in range(vertex.remaining_degree):
                w = later(self.graph.arena, vertex)[j]
                if members[w].part:
                    part.edges -= 1
                    if members[w].parent == demoted[i]:
                        self._orphan(w)
        for i in range(count):
            self._note_move(demoted[i])
            self._leave(demoted[i])

    def mend(self) -> None:
        """Hold together the part that has lost edges. What has come loose moves to new parts."""
        if part := self.broken:
            self.broken = 0
            if self.root_count or self.members[self.parts[part].root].part != part:
                self._find_parents(part)
            self._free_if_short_lived(part)

    def discover(self, start: cython.int) -> cython.int:
        """Make the part around a vertex of the K-core that is in none yet."""
        part = self._new_part()
        self._flood(start, 0, part)
        for i in range(self.queue_size):
            self.parts[part].edges += self.graph.vertices[self.queue[i].vertex].remaining_degree
        return part

    def forget_moves(self) -> None:
        for i in range(1, self.move_end):
            self.has_moved[self.moves[i].vertex] = False
        if self.move_end > 1 << 16:
            self._moves.discard(0)
            self._queue.discard(0)
        self.move_end = 1

    def free_part(self, part: cython.int) -> None:
        self.parts[part] = Part(0, 0, self.first_free, 0, False, False)
        self.first_free = part

    # Insertions

    def _meet(self, member: cython.int, newcomer: cython.int) -> None:
        """List the member's part among those that are about to be joined."""
        slot = self.members[member].part
        part = self.parts + slot
        if not slot or part.is_met:
            return
        if (
            not self.met_count
            or part.size > self.parts[self.members[self.contact.member].part].size
        ):
            self.contact: Contact = Contact(member, newcomer)
        part.is_met = True
        self.met[self.met_count] = slot
        self.met_count += 1

    def _join(self, start: cython.int, edges: cython.longlong) -> None:
        """The largest part that was met takes in the others, and the newcomers."""
        if self.met_count:
            largest = self.members[self.contact.member].part
            self._flood(self.contact.newcomer, self.contact.member, largest)
        else:
            largest = self._new_part()
            self._flood(start, 0, largest)
        for i in range(self.met_count):
            part = self.parts + self.met[i]
            edges += part.edges
            part.edges, part.is_met = 0, False
            self._free_if_short_lived(self.met[i])
        self.parts[largest].edges = edges
        self.met_count = 0

    def _flood(self, start: cython.int, parent: cython.int, part: cython.int) -> None:
        """Bring into a part all of the K-core that `start` reaches outside it, as `queue`."""
        members = self.members
        self._enter(start, parent, part)
        self.queue[0].vertex, self.queue_size = start, 1
        place: cython.int = 0
        while place < self.queue_size:
            v = self.queue[place].vertex
            walk = self._walk(v)
            while walk.left:
                w = self._step(cython.address(walk))
                if w and members[w].part != part:
                    self._enter(w, v, part)
                    self.queue[self.queue_size].vertex = w
                    self.queue_size += 1
            place += 1

    # Parts and their lists

    def _new_part(self) -> cython.int:
        part = self.first_free or self.part_end
        self.first_free = self.parts[part].first
        self.part_end = max(self.part_end, part + 1)
        self.parts[part] = Part(0, 0, 0, 0, True, False)
        return part

    def _free_if_short_lived(self, part: cython.int) -> None:
        if self.parts[part].is_new and not self.parts[part].size:
            self.free_part(part)

    def _note_move(self, vertex: cython.int) -> None:
        if not self.has_moved[vertex]:
            self.has_moved[vertex] = True
            self.moves[self.move_end] = Move(vertex, self.members[vertex].part, 0, 0)
            self.move_end += 1

    def _leave(self, vertex: cython.int) -> None:
        member = self.members + vertex
        if member.previous:
            self.members[member.previous].next = member.next
        else:
            self.parts[member.part].first = member.next
        self.members[member.next].previous = member.previous
        self.parts[member.part].size -= 1
        member.part = 0

    def _enter(self, vertex: cython.int, parent: cython.int, part: cython.int) -> None:
        self._note_move(vertex)
        if self.members[vertex].part:
            self._leave(vertex)
        self.clock += RANK_GAP
        first = self.parts[part].first
        self.members[vertex] = Member(part, parent, 0, first, self.clock)
        self.members[first].previous = vertex
        self.parts[part].first = vertex
        self.parts[part].size += 1
        if not parent:
            self.parts[part].root = vertex

    # Removals

    def _orphan(self, vertex: cython.int) -> None:
        self.members[vertex].parent = 0
        self.roots[self.root_count] = vertex
        self.root_count += 1

    def _find_parents(self, part: cython.int) -> None:
        """`open_count` is the number of its members that have no parent."""
        self.roots[self.root_count] = self.parts[part].root
        self.open_count = 0
        for i in range(self.root_count + 1):
            if self.members[self.roots[i]].part == part:
                self.roots[self.open_count] = self.roots[i]
                self.open_count += 1
        listed, self.root_count = self.open_count, 0
        budget: cython.longlong = FIRST_BUDGET
        while listed:
            kept: cython.int = 0
            for i in range(listed):
                root = self.roots[i]
                if self.members[root].parent or self.members[root].part != part:
                    continue  # another's search has taken it along
                if self.open_count == 1:
                    self.parts[part].root = root
                    return
                if self._search(root, budget) == UNDECIDED:
                    self.roots[kept] = root
                    kept += 1
            listed = kept
            budget *= 2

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
            if not member.parent:
                self.open_count -= 1
            member.parent, member.rank = lower, rank
            if place == 0:
                return
            lower, place = self.queue[place].vertex, self.queue[place].source
            rank += 1

    def _enclose(self) -> None:
        """Make a part of all that the search has reached, with the search's own tree."""
        part, old = self._new_part(), self.members[self.queue[0].vertex].part
        for i in range(self.queue_size):
            v = self.queue[i].vertex
            if not self.members[v].parent:
                self.open_count -= 1
            self._enter(v, self.queue[self.queue[i].source].vertex if i else 0, part)
            self.parts[part].edges += self.graph.vertices[v].remaining_degree
        self.parts[old].edges -= self.parts[part].edges
