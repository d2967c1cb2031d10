"""Keeps the connected parts of the K-core, as edges come and go.

A spanning tree holds each part together, or one tree for each region of a part with thin cuts.
Every member has a rank, and a parent of lower rank. Losing an edge that is in no tree costs
nothing. The trees that come loose search for new places by turns, with growing budgets, and the
last one left is never finished. So a split costs about its smaller side.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import later
from cython.cimports.maintainer.rings._forest import SPARE, WORTH, Contact
from cython.cimports.maintainer.rings._parts import Parts, region_of, tree_of
from cython.cimports.maintainer.rings._search import FIRST_BUDGET, Search
from cython.cimports.maintainer.support._buffer import Buffer


class Forest:
    """After removals, call `mend` before the graph gains an edge, and before `parts` is read."""

    def __cinit__(self, parts: Parts) -> None:
        self.parts = parts
        self.search = Search(parts)
        self._roots = Buffer(cython.sizeof(cython.int))
        self._met = Buffer(cython.sizeof(cython.int))
        self.broken = self.root_count = self.met_count = 0

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        self.roots = cython.cast(cython.p_int, self._roots.reserve(vertex_capacity + 1, 0))
        self.met = cython.cast(cython.p_int, self._met.reserve(vertex_capacity, 0))
        return self.parts.reserve(vertex_capacity, vertex_end)

    def inserted(
        self, first: cython.int, second: cython.int, promoted: cython.p_int, count: cython.int
    ) -> None:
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
            self._join(0, 0, 1)

    def removed(
        self, first: cython.int, second: cython.int, demoted: cython.p_int, count: cython.int
    ) -> None:
        """V* that leaves the K-core goes to the end of O_K-1, so its edges there are later ones."""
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
        """Hold together the part that has lost edges. What has come loose moves to new parts."""
        if part := self.broken:
            self.broken = 0
            if self.root_count:
                self._find_parents(part)
            if self.parts.regions.suspect_count:
                self._split_by_regions(part)
            self.parts.free_if_short_lived(part)

    # Insertions

    def _admit(self, promoted: cython.p_int, count: cython.int) -> None:
        """V* that enters the K-core is connected, and its edges there are its later ones."""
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
        """List the member's part among those that are about to be joined."""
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
        """The largest part that was met takes in the others, and the newcomers."""
        if self.met_count:
            largest = self.parts.members[self.contact.member].part
            arrivals: cython.int = newcomers - self.parts.slots[largest].size
            for i in range(self.met_count):
                arrivals += self.parts.slots[self.met[i]].size
            self.parts.flood(self.contact.newcomer, self.contact.member, largest, arrivals)
        else:
            largest = self.parts.new_part()
            self.parts.flood(start, 0, largest, newcomers)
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
        """List a new edge between two regions, unless the smaller is not worth keeping apart."""
        regions = self.parts.regions.slots
        small, large = region_of(self.parts, u), region_of(self.parts, v)
        if small == large:
            return
        if regions[small].size > regions[large].size:
            u, v, small, large = v, u, large, small
        least_size: cython.longlong = WORTH * (regions[small].end_count + SPARE)
        if regions[small].size >= least_size and self.parts.regions.room():
            self.parts.regions.add(u, small, v, large)
        else:
            self._merge_regions(u, v)

    def _merge_regions(self, member: cython.int, parent: cython.int) -> None:
        old, region = region_of(self.parts, member), region_of(self.parts, parent)
        self.parts.gather(member, parent, region, 0, 0)
        while end := self.parts.regions.slots[old].first:
            near, far = self.parts.regions.ends[end], self.parts.regions.ends[end ^ 1]
            self.parts.regions.remove(end)
            if far.region != region:
                self.parts.regions.add(near.vertex, region, far.vertex, far.region)
        self.parts.regions.clear_suspects()

    # Removals

    def _cut(self, u: cython.int, v: cython.int) -> None:
        """An edge has left the broken part."""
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
        """`roots` gets it, and after the first orphan of a tree, that tree's own root."""
        tree = tree_of(self.parts, vertex)
        self.parts.members[vertex].parent = 0
        tree.open_count += 1
        self.roots[self.root_count] = vertex
        self.root_count += 1
        if tree.root:
            self.roots[self.root_count], tree.root = tree.root, 0
            self.root_count += 1

    def _find_parents(self, part: cython.int) -> None:
        members = self.parts.members
        budget: cython.longlong = FIRST_BUDGET
        while self.root_count:
            kept: cython.int = 0
            for i in range(self.root_count):
                root = self.roots[i]
                if members[root].parent or members[root].part != part:
                    continue  # it has left the K-core, or another's search has taken it along
                tree = tree_of(self.parts, root)
                if tree.open_count == 1:
                    tree.root = root
                elif not self.search.settle(root, budget):
                    self.roots[kept] = root
                    kept += 1
            self.root_count = kept
            budget *= 2

    def _split_by_regions(self, slot: cython.int) -> None:
        """Of the groups of regions that are no longer joined, all but the largest move out."""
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
