"""The spanning forest that keeps the connected parts of the K-core as edges come and go.

One spanning tree holds each part together. A part with thin cuts has one tree for each region
instead. Every member has a rank, and every member but a root has a parent of lower rank. Losing an
edge that is in no tree costs nothing. Losing a tree edge leaves loose trees, which take turns to
search for a new place, with growing budgets. The last one left need not finish its search. So a
split costs about as much as its smaller side.

A part's `home` region is 0 unless it has been divided into regions, and a *crossing* is an edge
between two of those; see _regions.py. V* is the vertices whose core an edge has just changed.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import later
from cython.cimports.maintainer.rings._forest import SIZE_PER_CROSSING, SPARE, Contact
from cython.cimports.maintainer.rings._parts import Parts, region_of, tree_of
from cython.cimports.maintainer.rings._search import FIRST_BUDGET, Search
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._platform import other_end


class Forest:
    """The updater of `parts`, which the graph tells of every edge that it has added or removed.

    Removals are only noted at first, so that several can be repaired together. After them, call
    `mend` before the graph gains an edge, and before `parts` is read.
    """

    def __cinit__(self, parts: Parts) -> None:
        self.parts = parts
        self.search = Search(parts)
        self._roots = Buffer(cython.sizeof(cython.int))
        self._met = Buffer(cython.sizeof(cython.int))
        self.broken = self.root_count = self.met_count = 0

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        self.roots = cython.cast(cython.p_int, self._roots.reserve(vertex_capacity + 1, keep=0))
        self.met = cython.cast(cython.p_int, self._met.reserve(vertex_capacity, keep=0))
        return self.parts.reserve(vertex_capacity, vertex_end)

    def inserted(
        self, first: cython.int, second: cython.int, promoted: cython.p_int, count: cython.int
    ) -> None:
        """Update the parts for a new edge. `promoted` lists the `count` vertices of its V*."""
        one, other = self.parts.members[first].part, self.parts.members[second].part
        if count and self.parts.order.core[promoted[0]] == self.parts.k:
            self._admit(promoted, count)
        elif one and one == other:
            part = self.parts.slots + one
            part.edges += 1
            if part.home:
                self._note_if_crossing(first, second)
        elif one and other:
            self._meet(first, second)
            self._meet(second, first)
            self._join(start=0, newcomers=0, edges=1)

    def removed(
        self, first: cython.int, second: cython.int, demoted: cython.p_int, count: cython.int
    ) -> None:
        """Note that an edge has gone. `demoted` lists the `count` vertices of its V*.

        If V* has left the K-core, its edges into the K-core are cut too. V* is then at the end of
        O_K-1, so those edges all lead to later neighbours.
        """
        members = self.parts.members
        if not (members[first].part and members[second].part):
            return
        if self.broken != members[first].part:
            self.mend()
            self.broken = members[first].part
        self._cut(first, second)
        if not count or self.parts.order.core[demoted[0]] >= self.parts.k:
            return
        for i in range(count):
            vertex = self.parts.graph.vertices + demoted[i]
            for j in range(vertex.remaining_degree):
                w = later(self.parts.graph.arena, vertex)[j]
                if members[w].part:
                    self._cut(demoted[i], w)
        for i in range(count):
            self.parts.leave(demoted[i])

    def mend(self) -> None:
        """Reconnect the part that has lost edges, if any. What is cut off moves to new parts."""
        if part := self.broken:
            self.broken = 0
            if self.root_count:
                self._find_parents(part)
            if self.parts.regions.suspect_count:
                self._split_by_regions(part)
            self.parts.free_if_short_lived(part)

    # Insertions

    def _admit(self, promoted: cython.p_int, count: cython.int) -> None:
        """Add V*, which has just entered the K-core, and join all the parts that it touches.

        V* is connected, and its edges in the K-core are those to its later neighbours.
        """
        vertices, arena = self.parts.graph.vertices, self.parts.graph.arena
        edges: cython.longlong = 0
        for i in range(count):
            vertex = vertices + promoted[i]
            edges += vertex.remaining_degree
            for j in range(vertex.remaining_degree):
                self._meet(later(arena, vertex)[j], promoted[i])
        part = self._join(promoted[0], count, edges)
        if not self.parts.slots[part].home:
            return
        for i in range(count):
            vertex = vertices + promoted[i]
            for j in range(vertex.remaining_degree):
                self._note_if_crossing(promoted[i], later(arena, vertex)[j])

    def _meet(self, member: cython.int, newcomer: cython.int) -> None:
        """List a member's part among those about to be joined. `newcomer` is its neighbour.

        A vertex outside the K-core is ignored. `contact` keeps the edge to the largest part.
        """
        members, parts = self.parts.members, self.parts.slots
        slot = members[member].part
        if not slot or parts[slot].is_met:
            return
        if not self.met_count or parts[slot].size > parts[members[self.contact.member].part].size:
            self.contact: Contact = Contact(member, newcomer)
        parts[slot].is_met = True
        self.met[self.met_count] = slot
        self.met_count += 1

    def _join(self, start: cython.int, newcomers: cython.int, edges: cython.longlong) -> cython.int:
        """Merge the listed parts and the new members into the largest part, and return its slot.

        `newcomers` and `edges` count the members and edges that the K-core has gained. If no part
        is listed, the new members form a new one, whose root is `start`.
        """
        if self.met_count:
            largest = self.parts.members[self.contact.member].part
            arrivals: cython.int = newcomers - self.parts.slots[largest].size
            for i in range(self.met_count):
                arrivals += self.parts.slots[self.met[i]].size
            self.parts.flood(self.contact.newcomer, self.contact.member, largest, arrivals)
        else:
            largest = self.parts.new_part()
            self.parts.flood(start, parent=0, part=largest, most=newcomers)
        if self.parts.regions.suspect_count:
            self.parts.regions.clear_suspects()
        for i in range(self.met_count):
            part = self.parts.slots + self.met[i]
            edges += part.edges
            part.edges, part.is_met = 0, False
            self.parts.free_if_short_lived(self.met[i])
        self.parts.slots[largest].edges = edges
        self.met_count = 0
        return largest

    def _note_if_crossing(self, u: cython.int, v: cython.int) -> None:
        """Record a new edge if it joins two regions.

        If the smaller region is no longer worth keeping apart, or there is no room for another
        crossing, merge it into the larger instead.
        """
        regions = self.parts.regions.slots
        small, large = region_of(self.parts, u), region_of(self.parts, v)
        if small == large:
            return
        if regions[small].size > regions[large].size:
            u, v, small, large = v, u, large, small
        least_size: cython.longlong = SIZE_PER_CROSSING * (regions[small].end_count + SPARE)
        if regions[small].size >= least_size and self.parts.regions.room():
            self.parts.regions.add(u, small, v, large)
        else:
            self._merge_regions(u, v)

    def _merge_regions(self, member: cython.int, parent: cython.int) -> None:
        """Move the region of `member`, with its crossings, into that of its neighbour `parent`."""
        old, region = region_of(self.parts, member), region_of(self.parts, parent)
        self.parts.gather(member, parent, region, low=0, high=0)
        while end := self.parts.regions.slots[old].first:
            near, far = self.parts.regions.ends[end], self.parts.regions.ends[other_end(end)]
            self.parts.regions.remove(end)
            if far.region != region:
                self.parts.regions.add(near.vertex, region, far.vertex, far.region)
        self.parts.regions.clear_suspects()

    # Removals

    def _cut(self, u: cython.int, v: cython.int) -> None:
        """Account for an edge that has left the broken part: a tree edge, a crossing or neither."""
        part = self.parts.slots + self.broken
        part.edges -= 1
        if self.parts.members[u].parent == v:
            self._orphan(u)
        elif self.parts.members[v].parent == u:
            self._orphan(v)
        elif part.home and region_of(self.parts, u) != region_of(self.parts, v):
            self.parts.regions.remove(self.parts.regions.find(u, v))
            self.parts.regions.suspect(region_of(self.parts, u))
            self.parts.regions.suspect(region_of(self.parts, v))

    def _orphan(self, vertex: cython.int) -> None:
        """Make a vertex that has lost the edge to its parent the root of a loose tree.

        The first time that a tree breaks, its old root is listed as loose too, since either side
        may be the smaller.
        """
        tree = tree_of(self.parts, vertex)
        self.parts.members[vertex].parent = 0
        tree.root_count += 1
        self.roots[self.root_count] = vertex
        self.root_count += 1
        if tree.root:
            self.roots[self.root_count], tree.root = tree.root, 0
            self.root_count += 1

    def _find_parents(self, part: cython.int) -> None:
        """Let the loose trees search by turns until each has a place, doubling the budget.

        The last loose tree of a region does not search. It becomes that region's tree.
        """
        members = self.parts.members
        budget: cython.longlong = FIRST_BUDGET
        while self.root_count:
            kept: cython.int = 0
            for i in range(self.root_count):
                root = self.roots[i]
                if members[root].parent or members[root].part != part:
                    continue  # it has left the K-core, or another's search has taken it along
                tree = tree_of(self.parts, root)
                if tree.root_count == 1:
                    tree.root = root
                elif not self.search.settle(root, budget):
                    self.roots[kept] = root
                    kept += 1
            self.root_count = kept
            budget *= 2

    def _split_by_regions(self, slot: cython.int) -> None:
        """Split a part whose regions may no longer all be joined by crossings.

        The largest group of joined regions stays. Each other group becomes a new part.
        """
        regions, part = self.parts.regions.slots, self.parts.slots + slot
        self.parts.regions.forget_stamps()
        largest: cython.int = 0
        largest_size: cython.int = 0
        for i in range(self.parts.regions.suspect_count):
            region = self.parts.regions.suspects[i]
            if not regions[region].size or regions[region].stamp == self.parts.regions.stamp:
                continue
            size = self.parts.regions.reach(region, part.size)
            if size > largest_size:
                region, largest, largest_size = largest, region, size
            if region:
                tree = part.tree if region == part.home else regions[region].tree
                part.edges -= self.parts.slots[self.parts.discover(tree.root)].edges
        self.parts.regions.clear_suspects()
