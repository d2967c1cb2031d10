"""The search that finds a new place for a tree that has come loose.

The search spreads from the tree's root until it finds a way out: a vertex that cannot be the root's
descendant. That is a vertex of lower rank, or one whose ancestors lead to such a vertex or to
another root. The path to it is hung from it, with ranks below the root's. Lowering a rank keeps it
below those of its children, so the rest of the loose tree is not touched, however deep it is.

A way out that took long to find would take as long the next time. So such a search goes on to its
end instead, and makes a region of what it has reached. The region's few ways out are recorded as
crossings, and are known from then on.

_forest.py explains trees and ranks, and _regions.py regions, crossings and a part's `home`.
"""

import cython
from cython.cimports.maintainer.rings._parts import (
    Parts,
    Step,
    next_member,
    region_of,
    tree_of,
    walk_around,
)
from cython.cimports.maintainer.rings._search import (
    ATTACHED,
    FINISHED,
    FIRST_BUDGET,
    NARROW,
    STRETCH,
    THIN,
    UNDECIDED,
)


class Search:
    """A breadth-first search from the root of a loose tree. `Forest` owns it, and runs it to mend.

    The search uses the queue of `Parts`. While it runs, the `visit` of each vertex that it has
    reached is that vertex's place in the queue, counted from 1.
    """

    def __cinit__(self, parts: Parts) -> None:
        self.parts = parts
        self.searched = 0

    def settle(self, root: cython.int, budget: cython.longlong) -> cython.bint:
        """Find a place for a loose tree, reading at most `budget` edges in the search.

        The tree is attached to another, or what it reaches becomes new regions or a new part.
        Return False, with nothing changed, if the budget was too small to tell which.
        """
        outcome = self._explore(root, budget)
        if outcome == FINISHED and (self.ways_out or self.has_crossings):
            self._make_regions()
        elif outcome == FINISHED:
            self._make_part()
        for i in range(self.parts.queue_size):
            self.parts.graph.vertices[self.parts.queue[i].vertex].visit = 0
        return outcome != UNDECIDED

    def _explore(self, root: cython.int, budget: cython.longlong) -> cython.int:
        """Search outwards from a root, within its region, and return how the search ended."""
        vertices, queue = self.parts.graph.vertices, self.parts.queue
        region = region_of(self.parts, root)
        queue[0], self.parts.queue_size = Step(root, came_from=0), 1
        vertices[root].visit = 1
        self.ways_out = self.credit = 0
        self.has_crossings = False
        # Each edge that is read earns two steps of climbing for `_is_way_out`. A first attempt
        # earns none, since most searches end before climbing would pay.
        earned: cython.int = 2 if budget > FIRST_BUDGET else 0
        place: cython.int = 0
        while place < self.parts.queue_size:
            walk = walk_around(self.parts, queue[place].vertex)
            while walk.left:
                if not budget:
                    return UNDECIDED
                budget -= 1
                self.searched += 1
                self.credit += earned
                w = next_member(self.parts, cython.address(walk))
                if not w or vertices[w].visit:
                    continue
                if region and region_of(self.parts, w) != region:
                    self.has_crossings = True
                elif self._is_way_out(w, root):
                    self.ways_out += 1
                    if not self._is_thin():
                        self._attach(place, w)
                        return ATTACHED
                else:
                    queue[self.parts.queue_size] = Step(w, place)
                    self.parts.queue_size += 1
                    vertices[w].visit = self.parts.queue_size
            place += 1
        return FINISHED

    def _is_way_out(self, w: cython.int, root: cython.int) -> cython.bint:
        """Return whether `w` is certainly not a descendant of `root`, by climbing its ancestors.

        Each step costs one `credit`, so that climbing never outweighs the search. When the credit
        runs out, the answer is False.
        """
        members = self.parts.members
        rank = members[root].rank
        while members[w].rank > rank or (members[w].rank == rank and w > root):
            w = members[w].parent
            if not w:
                return True
            if not self.credit or self.parts.graph.vertices[w].visit:
                return False
            self.credit -= 1
        return True

    def _is_thin(self) -> cython.bint:
        """Return whether the ways out are so few, for what was reached, that a region would pay."""
        least_size: cython.longlong = self.ways_out * THIN
        return self.parts.queue_size >= least_size and self.ways_out <= self.parts.regions.room()

    def _attach(self, place: cython.int, lower: cython.int) -> None:
        """Hang the search's path from the way out `lower`, a neighbour of the vertex at `place`.

        The path runs from that vertex back to the root, and each vertex on it becomes the parent of
        the next. The root keeps its rank.
        """
        members, queue = self.parts.members, self.parts.queue
        rank = members[queue[0].vertex].rank
        at = place
        while at:
            rank -= 1
            at = queue[at].came_from
        above, bound = lower, rank
        # Lower the way out and its ancestors below the path, up to the first that is low enough.
        while above and members[above].rank >= bound:
            bound -= 1
            members[above].rank = bound
            above = members[above].parent
        tree_of(self.parts, lower).root_count -= 1
        while True:
            member = members + queue[place].vertex
            member.parent, member.rank = lower, rank
            if place == 0:
                return
            lower, place = queue[place].vertex, queue[place].came_from
            rank += 1

    def _make_part(self) -> None:
        """Make a new part of all that the search has reached, spanned by the search's own tree."""
        queue, parts = self.parts.queue, self.parts.slots
        part, old = self.parts.new_part(), self.parts.members[queue[0].vertex].part
        for i in range(self.parts.queue_size):
            v = queue[i].vertex
            self.parts.enter(v, queue[queue[i].came_from].vertex if i else 0, part)
            parts[part].edges += self.parts.graph.vertices[v].remaining_degree
        parts[old].edges -= parts[part].edges

    def _make_regions(self) -> None:
        """Make a region of all that the search has reached, or several if it is long and narrow."""
        queue, count = self.parts.queue, self.parts.queue_size
        part = self.parts.slots + self.parts.members[queue[0].vertex].part
        if not part.home:
            part.home = self.parts.regions.new_region(part.size, is_home=True)
        old = region_of(self.parts, queue[0].vertex)
        self.parts.regions.suspect(old)
        most_cuts: cython.int = count // STRETCH
        most_crossings: cython.int = self.ways_out + most_cuts * NARROW * NARROW
        may_cut: cython.bint = self.parts.regions.room() >= most_crossings
        start: cython.int = 0
        for end in range(1, count + 1):
            if end < count and not (may_cut and end - start >= STRETCH and self._is_narrow(end)):
                continue
            for i in range(start, end):
                if region_of(self.parts, queue[i].vertex) == old:
                    region = self.parts.regions.new_region(size=0, is_home=False)
                    # With parent 0, this vertex becomes the new region's root.
                    self.parts.gather(queue[i].vertex, 0, region, low=start + 1, high=end)
                    self.parts.regions.suspect(region)
            start = end
        for i in range(count):
            self._note_crossings(queue[i].vertex)

    def _is_narrow(self, place: cython.int) -> cython.bint:
        """Return whether the queue is narrow at `place`, so that a cut there has few crossings.

        It is narrow if the vertices before and after the cut only touch within NARROW places of it.
        """
        queue = self.parts.queue
        if place + NARROW >= self.parts.queue_size:
            return False
        return place - queue[place].came_from <= NARROW and queue[place + NARROW].came_from >= place

    def _note_crossings(self, v: cython.int) -> None:
        """Record the crossings of a vertex that has a new region, replacing any old records."""
        own, walk = region_of(self.parts, v), walk_around(self.parts, v)
        while walk.left:
            w = next_member(self.parts, cython.address(walk))
            if w and region_of(self.parts, w) != own:
                if known := self.parts.regions.find(v, w):
                    self.parts.regions.remove(known)
                self.parts.regions.add(v, own, w, region_of(self.parts, w))
