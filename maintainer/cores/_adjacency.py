"""The graph's neighbour lists, each split into earlier and later neighbours by the k-order.

Each vertex has one block in a shared array of integer slots, the arena. The first slot names the
vertex that owns the block:

    [ owner ][ earlier neighbours ->   free   <- later neighbours ][ index, in a large block ]

A record counts the first list in `earlier_degree`, and the second in `remaining_degree`.

A vertex has at most `core` later neighbours, however large its degree. So the test for an edge, and
an insertion's whole search, read short lists only. An earlier neighbour is found by a vector scan.
A high-degree vertex has a linear-probing hash index instead. Each entry of the index is a position
in the list plus one, or 0 if it is empty.

A full block moves to the arena's end. It leaves a gap, whose first slot holds the gap's size,
negated. Each time that the arena has grown by a quarter, a sweep slides the blocks together, a few
with each new edge. In an update only `link` allocates or moves a block, so nothing can fail halfway
through.
"""

import secrets

import cython
from cython.cimports.libc.string import memcpy, memmove, memset
from cython.cimports.maintainer.cores._adjacency import (
    BLOCK_UNIT,
    MAX_EDGES,
    MAX_UNINDEXED,
    SLOT_BYTES,
    SWEEP_STEP,
    Vertex,
    degree,
    earlier,
    later,
)
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._platform import (
    SEARCH_MARGIN,
    expect,
    find_last,
    prefetch,
    scramble,
)


class Adjacency:
    """The record and the neighbour lists of every vertex.

    This class does not know the k-order. Callers say which end of an edge is earlier, and call
    `flip` when that changes. `link` and `repack` may move any block, and `reserve` may move the
    records, so pointers to them do not last across those calls.
    """

    def __cinit__(self) -> None:
        self._vertices = Buffer(cython.sizeof(Vertex), huge=True)
        self._arena = Buffer(cython.sizeof(cython.int), huge=True)
        self.seed = secrets.randbits(64)
        self.vertex_capacity = self.edge_count = 0
        # Leave the margin that `find_last` may read, and start the first neighbours on a unit.
        self.arena_end = self.swept_end = SEARCH_MARGIN + BLOCK_UNIT - 1
        self.sweep_from = self.sweep_to = self.swept_edges = 0
        self._reserve_slots(0)

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        """Make room for `vertex_capacity` records, keeping those below `vertex_end`."""
        keep = min(vertex_end, self.vertex_capacity)
        vertices = self._vertices.reserve(vertex_capacity, keep)
        self.vertices = cython.cast(cython.pointer[Vertex], vertices)
        self.vertex_capacity = vertex_capacity
        return 0

    def link(self, first: cython.int, second: cython.int) -> cython.int:
        """Add a new edge from the earlier vertex, `first`, to the later one.

        Raise MemoryError, and add nothing, if there is no room for it.
        """
        u, v = self.vertices + first, self.vertices + second
        if self.edge_count >= MAX_EDGES:
            with cython.gil:
                raise MemoryError(f"a graph holds at most {MAX_EDGES} edges")
        # Carry on a sweep. Or start one to give memory back, if three quarters of the edges have
        # gone since the last.
        if self.sweep_from or self.edge_count < self.swept_edges >> 2:
            self._sweep(SWEEP_STEP)
        if degree(u) == u.capacity or degree(v) == v.capacity:
            self._make_room(first, second)
        self._add_later(u, second)
        self._add_earlier(v, first)
        self.edge_count += 1
        return 0

    def unlink(self, first: cython.int, second: cython.int) -> cython.bint:
        """Remove the edge from the earlier vertex to the later. Return whether there was one."""
        u, v = self.vertices + first, self.vertices + second
        if not self._drop_later(u, second):
            return False
        self._drop_earlier(v, self.find_earlier(v, first))
        self.edge_count -= 1
        return True

    def flip(self, first: cython.int, second: cython.int, position: cython.int) -> None:
        """Reverse an edge, because `second` now precedes `first` in the k-order.

        `position` is where `first` stands among the earlier neighbours of `second`. The last of
        those neighbours takes its place.
        """
        u, v = self.vertices + first, self.vertices + second
        self._drop_later(u, second)
        self._add_earlier(u, second)
        self._drop_earlier(v, position)
        self._add_later(v, first)

    def find_earlier(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> cython.int:
        """Return the position of an earlier neighbour, or a negative number if it is not one."""
        block = earlier(self.arena, vertex)
        if vertex.capacity <= MAX_UNINDEXED:
            return find_last(block, vertex.earlier_degree, neighbour)
        index, size = block + vertex.capacity, _index_size(vertex.capacity)
        at = self._probe_start(vertex, neighbour)
        while index[at] and block[index[at] - 1] != neighbour:
            at = at + 1 if at + 1 < size else 0
        return index[at] - 1

    def _add_later(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> None:
        expect(degree(vertex) < vertex.capacity)
        vertex.remaining_degree += 1
        later(self.arena, vertex)[0] = neighbour

    def _drop_later(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> cython.bint:
        """Remove a later neighbour, and return whether it was there."""
        neighbours = later(self.arena, vertex)
        position = find_last(neighbours, vertex.remaining_degree, neighbour)
        if position < 0:
            return False
        neighbours[position] = neighbours[0]
        vertex.remaining_degree -= 1
        return True

    def _add_earlier(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> None:
        expect(degree(vertex) < vertex.capacity)
        earlier(self.arena, vertex)[vertex.earlier_degree] = neighbour
        vertex.earlier_degree += 1
        if vertex.capacity > MAX_UNINDEXED:
            self._index_entry(vertex, neighbour, entry=0)[0] = vertex.earlier_degree

    def _drop_earlier(self, vertex: cython.pointer[Vertex], position: cython.int) -> None:
        """Remove the earlier neighbour at `position`, and move the last one into its place."""
        expect(0 <= position < vertex.earlier_degree)
        if vertex.capacity > MAX_UNINDEXED:
            self._unindex(vertex, position)
        neighbours = earlier(self.arena, vertex)
        vertex.earlier_degree -= 1
        neighbours[position] = neighbours[vertex.earlier_degree]

    # The index of a high-degree vertex

    def rebuild_index(self, vertex: cython.pointer[Vertex]) -> None:
        """Rebuild a vertex's index from its earlier neighbours, if its block has an index."""
        if vertex.capacity > MAX_UNINDEXED:
            block = earlier(self.arena, vertex)
            size = _index_size(vertex.capacity) * cython.sizeof(cython.int)
            memset(block + vertex.capacity, 0, size)
            for position in range(vertex.earlier_degree):
                self._index_entry(vertex, block[position], entry=0)[0] = position + 1

    def prefetch_index(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> None:
        """Prefetch the entry where a search for `neighbour` starts, in a block with an index."""
        index = earlier(self.arena, vertex) + vertex.capacity
        prefetch(index + self._probe_start(vertex, neighbour))

    def _probe_start(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> cython.int:
        """Return the place in the index where the search for a neighbour starts."""
        # Multiplying and shifting scales a 32-bit hash to the index's size, without a division.
        return (scramble(self.seed ^ neighbour) >> 32) * _index_size(vertex.capacity) >> 32

    def _index_entry(
        self, vertex: cython.pointer[Vertex], neighbour: cython.int, entry: cython.int
    ) -> cython.p_int:
        """Probe the index for a neighbour, and return the first place that holds `entry`.

        There must be such a place. Pass 0 to find an empty one.
        """
        index, size = earlier(self.arena, vertex) + vertex.capacity, _index_size(vertex.capacity)
        at = self._probe_start(vertex, neighbour)
        while index[at] != entry:
            at = at + 1 if at + 1 < size else 0
        return index + at

    def _unindex(self, vertex: cython.pointer[Vertex], position: cython.int) -> None:
        """Update the index for `_drop_earlier`: one neighbour goes, and the last one moves."""
        block = earlier(self.arena, vertex)
        index, size = block + vertex.capacity, _index_size(vertex.capacity)
        hole: cython.int = self._index_entry(vertex, block[position], position + 1) - index
        # Close the hole with each later entry whose probe would have to cross it.
        at: cython.int = hole + 1 if hole + 1 < size else 0
        while index[at]:
            start = self._probe_start(vertex, block[index[at] - 1])
            # An entry stays if its probe starts after the hole and up to `at`, wrapping round.
            if not (hole < start <= at if hole < at else hole < start or start <= at):
                index[hole] = index[at]
                hole = at
            at = at + 1 if at + 1 < size else 0
        index[hole] = 0
        last = vertex.earlier_degree - 1
        if position != last:
            self._index_entry(vertex, block[last], last + 1)[0] = position + 1

    # The arena

    def lay_out(self, vertex_end: cython.int, degrees: cython.p_int) -> cython.int:
        """Give every vertex of an empty graph a block for its expected degree."""
        slots: cython.Py_ssize_t = 0
        for v in range(1, vertex_end):
            slots += _block_size(_fitted(degrees[v]))
        # The extra half is room to grow.
        self._reserve_slots(slots + slots // 2)
        for v in range(1, vertex_end):
            if degrees[v]:
                self._append(v, _fitted(degrees[v]))
        self.swept_end = self.arena_end
        return 0

    def repack(self) -> None:
        """Compact the arena now, by running a sweep to its end."""
        self._sweep(self.arena_end)

    def _reserve_slots(self, more: cython.Py_ssize_t) -> cython.int:
        """Make sure that `more` slots are free at the arena's end. The arena may move."""
        keep = min(self.arena_end, self._arena.capacity)
        slots = self._arena.reserve(self.arena_end + more + SEARCH_MARGIN, keep)
        self.arena: cython.p_int = cython.cast(cython.p_int, slots)
        return 0

    def _make_room(self, first: cython.int, second: cython.int) -> cython.int:
        """Move each end of a new edge to a larger block, if its own is full."""
        if self.arena_end > self.swept_end + self.swept_end // 4 + SWEEP_STEP:
            self._sweep(SWEEP_STEP)
        one, other = _grown(self.vertices + first), _grown(self.vertices + second)
        self._reserve_slots(_block_size(one) + _block_size(other))
        if one:
            self._move(first, one)
        if other:
            self._move(second, other)
        return 0

    def _append(self, v: cython.int, capacity: cython.int) -> None:
        """Give a vertex an unfilled block at the arena's end, where room is already reserved."""
        self.arena[self.arena_end] = v
        self.vertices[v].block = (self.arena_end + 1) // BLOCK_UNIT
        self.vertices[v].capacity = capacity
        self.arena_end += _block_size(capacity)
        expect(self.arena_end <= self._arena.capacity)

    def _move(self, v: cython.int, capacity: cython.int) -> None:
        """Copy a vertex's neighbours to a new block at the arena's end."""
        vertex = self.vertices + v
        old_earlier, old_later = earlier(self.arena, vertex), later(self.arena, vertex)
        if vertex.capacity:
            old_earlier[-1] = -_block_size(vertex.capacity)  # the owner's slot now marks a gap
        self._append(v, capacity)
        memcpy(earlier(self.arena, vertex), old_earlier, vertex.earlier_degree * SLOT_BYTES)
        memcpy(later(self.arena, vertex), old_later, vertex.remaining_degree * SLOT_BYTES)
        self.rebuild_index(vertex)

    def _sweep(self, slots: cython.Py_ssize_t) -> None:
        """Compact about `slots` slots of the arena, starting a sweep if none is under way."""
        if not self.sweep_from:
            self.sweep_from = self.sweep_to = SEARCH_MARGIN + BLOCK_UNIT - 1
        stop = min(self.sweep_from + slots, self.arena_end)
        # Where the next block starts is only known from this one's owner. So to fetch the owners
        # early, treat every slot that could hold one as if it did.
        for unit in range(min(stop - self.sweep_from, SWEEP_STEP) // BLOCK_UNIT):
            prefetch(self.vertices + max(self.arena[self.sweep_from + unit * BLOCK_UNIT], 0))
        while self.sweep_from < stop:
            owner = self.arena[self.sweep_from]
            if owner < 0:  # a gap
                self.sweep_from -= owner
            else:
                self.sweep_from += _block_size(self.vertices[owner].capacity)
                self._slide(owner)
        if self.sweep_from == self.arena_end:
            self.arena_end = self.swept_end = self.sweep_to
            self.sweep_from, self.swept_edges = 0, self.edge_count
            if 2 * self.arena_end < stop:  # otherwise those pages are soon needed again
                self._arena.discard(self.arena_end)

    def _slide(self, v: cython.int) -> None:
        """Move a block down to `sweep_to`, and shrink it if it is much larger than it need be.

        A vertex without neighbours loses its block.
        """
        vertex = self.vertices + v
        old_earlier, old_later = earlier(self.arena, vertex), later(self.arena, vertex)
        capacity = _fitted(degree(vertex))
        vertex.block = (self.sweep_to + 1) // BLOCK_UNIT if capacity else 0
        if capacity + capacity // 4 >= vertex.capacity:
            size = _block_size(vertex.capacity) * SLOT_BYTES
            memmove(self.arena + self.sweep_to, old_earlier - 1, size)
        elif capacity:
            self.arena[self.sweep_to], vertex.capacity = v, capacity
            memmove(earlier(self.arena, vertex), old_earlier, vertex.earlier_degree * SLOT_BYTES)
            memmove(later(self.arena, vertex), old_later, vertex.remaining_degree * SLOT_BYTES)
            self.rebuild_index(vertex)
        else:
            vertex.capacity = 0
        self.sweep_to += _block_size(vertex.capacity)


def _at_least(count: cython.int) -> cython.int:
    """Return the least capacity from `count` up that, with the owner's slot, fills whole units."""
    return count | (BLOCK_UNIT - 1)


def _fitted(count: cython.int) -> cython.int:
    """Return a capacity for `count` neighbours and a quarter more, or 0 for no neighbours."""
    return _at_least(count + count // 4 + 1) if count else 0


def _grown(vertex: cython.pointer[Vertex]) -> cython.int:
    """Return the capacity that a full block grows to, or 0 if the block still has room."""
    if degree(vertex) < vertex.capacity:
        return 0
    return _at_least(vertex.capacity + vertex.capacity // 2 + 1)


def _index_size(capacity: cython.int) -> cython.int:
    """Return the slots in a block's index: a quarter more than its capacity, in whole units."""
    return (capacity + capacity // 4) & -BLOCK_UNIT


def _block_size(capacity: cython.int) -> cython.Py_ssize_t:
    """Return the slots that a block takes, with its owner and any index. Capacity 0 takes none."""
    size: cython.Py_ssize_t = capacity + (capacity > 0)
    return size + _index_size(capacity) if capacity > MAX_UNINDEXED else size
