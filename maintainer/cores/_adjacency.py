"""Neighbour lists, split by the k-order.

Each vertex has one block in a shared arena:

    [ owner ][ earlier neighbours ->   free   <- later neighbours ][ index, for a hub ]

A vertex has at most `core` later neighbours, however large its degree. So the test for an edge,
and an insertion's whole search, read short lists only. Earlier neighbours are found by a vector
scan or, in a hub, through a linear-probing index whose entries are positions plus one.

A full block moves to the arena's end, and leaves its negated size in place of its owner. Each time
that the arena has grown by a quarter, a sweep slides the blocks together, a few with each new edge.
Only `link` allocates or moves a block, so nothing can fail halfway through an update.
"""

import secrets

import cython
from cython.cimports.libc.string import memcpy, memmove, memset
from cython.cimports.maintainer.cores._adjacency import (
    BLOCK_UNIT,
    HUB_CAPACITY,
    MAX_EDGES,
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
    def __cinit__(self) -> None:
        self._vertices = Buffer(cython.sizeof(Vertex), True)
        self._arena = Buffer(cython.sizeof(cython.int), True)
        self.seed = secrets.randbits(64)
        self.vertex_capacity = 0
        self.edge_count = 0
        self.arena_end = self.swept_end = SEARCH_MARGIN + BLOCK_UNIT - 1
        self.sweep_from = self.sweep_to = self.swept_edges = 0
        self._reserve_slots(0)

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        keep = min(vertex_end, self.vertex_capacity)
        self.vertices = cython.cast(
            cython.pointer[Vertex], self._vertices.reserve(vertex_capacity, keep)
        )
        self.vertex_capacity = vertex_capacity
        return 0

    def link(self, first: cython.int, second: cython.int) -> cython.int:
        """Add a new edge, from the earlier vertex to the later."""
        u, v = self.vertices + first, self.vertices + second
        if self.edge_count >= MAX_EDGES:
            with cython.gil:
                raise MemoryError(f"a graph holds at most {MAX_EDGES} edges")
        if self.sweep_from or self.edge_count < self.swept_edges >> 2:  # which gives memory back
            self._sweep(SWEEP_STEP)
        if degree(u) == u.capacity or degree(v) == v.capacity:
            self._make_room(first, second)
        self._add_later(u, second)
        self._add_earlier(v, first)
        self.edge_count += 1
        return 0

    def unlink(self, first: cython.int, second: cython.int) -> cython.bint:
        """Remove the edge from the earlier vertex to the later, and say whether there was one."""
        u, v = self.vertices + first, self.vertices + second
        if not self._drop_later(u, second):
            return False
        self._drop_earlier(v, self.find_earlier(v, first))
        self.edge_count -= 1
        return True

    def flip(self, first: cython.int, second: cython.int, position: cython.int) -> None:
        """`second` now precedes `first`, which stands at `position` of its earlier neighbours."""
        u, v = self.vertices + first, self.vertices + second
        self._drop_later(u, second)
        self._add_earlier(u, second)
        self._drop_earlier(v, position)
        self._add_later(v, first)

    def find_earlier(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> cython.int:
        """The position of one of a vertex's earlier neighbours, or a negative number."""
        block = earlier(self.arena, vertex)
        if vertex.capacity <= HUB_CAPACITY:
            return find_last(block, vertex.earlier_degree, neighbour)
        index, size = block + vertex.capacity, _index_size(vertex.capacity)
        at = self._home(vertex, neighbour)
        while index[at] and block[index[at] - 1] != neighbour:
            at = at + 1 if at + 1 < size else 0
        return index[at] - 1

    def _add_later(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> None:
        expect(degree(vertex) < vertex.capacity)
        vertex.remaining_degree += 1
        later(self.arena, vertex)[0] = neighbour

    def _drop_later(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> cython.bint:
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
        if vertex.capacity > HUB_CAPACITY:
            self._index_entry(vertex, neighbour, 0)[0] = vertex.earlier_degree

    def _drop_earlier(self, vertex: cython.pointer[Vertex], position: cython.int) -> None:
        """Fill the position with the last earlier neighbour."""
        expect(0 <= position < vertex.earlier_degree)
        if vertex.capacity > HUB_CAPACITY:
            self._unindex(vertex, position)
        neighbours = earlier(self.arena, vertex)
        vertex.earlier_degree -= 1
        neighbours[position] = neighbours[vertex.earlier_degree]

    # The index of a hub

    def index_hub(self, vertex: cython.pointer[Vertex]) -> None:
        """Rebuild the index, if the vertex has one."""
        if vertex.capacity > HUB_CAPACITY:
            block = earlier(self.arena, vertex)
            size = _index_size(vertex.capacity) * cython.sizeof(cython.int)
            memset(block + vertex.capacity, 0, size)
            for position in range(vertex.earlier_degree):
                self._index_entry(vertex, block[position], 0)[0] = position + 1

    def prefetch_index(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> None:
        prefetch(earlier(self.arena, vertex) + vertex.capacity + self._home(vertex, neighbour))

    def _home(self, vertex: cython.pointer[Vertex], neighbour: cython.int) -> cython.int:
        return (scramble(self.seed ^ neighbour) >> 32) * _index_size(vertex.capacity) >> 32

    def _index_entry(
        self, vertex: cython.pointer[Vertex], neighbour: cython.int, entry: cython.int
    ) -> cython.p_int:
        """The first place on a neighbour's probe that holds `entry`; 0 finds a free one."""
        index, size = earlier(self.arena, vertex) + vertex.capacity, _index_size(vertex.capacity)
        at = self._home(vertex, neighbour)
        while index[at] != entry:
            at = at + 1 if at + 1 < size else 0
        return index + at

    def _unindex(self, vertex: cython.pointer[Vertex], position: cython.int) -> None:
        block = earlier(self.arena, vertex)
        index, size = block + vertex.capacity, _index_size(vertex.capacity)
        hole: cython.int = self._index_entry(vertex, block[position], position + 1) - index
        # Close the hole with each later entry whose probe would have to cross it.
        at: cython.int = hole + 1 if hole + 1 < size else 0
        while index[at]:
            home = self._home(vertex, block[index[at] - 1])
            if not (hole < home <= at if hole < at else hole < home or home <= at):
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
        self._reserve_slots(slots + slots // 2)
        for v in range(1, vertex_end):
            if degrees[v]:
                self._append(v, _fitted(degrees[v]))
        self.swept_end = self.arena_end
        return 0

    def repack(self) -> None:
        """A whole sweep at once."""
        self._sweep(self.arena_end)

    def _reserve_slots(self, more: cython.Py_ssize_t) -> cython.int:
        keep = min(self.arena_end, self._arena.capacity)
        slots = self._arena.reserve(self.arena_end + more + SEARCH_MARGIN, keep)
        self.arena: cython.p_int = cython.cast(cython.p_int, slots)
        return 0

    def _make_room(self, first: cython.int, second: cython.int) -> cython.int:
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
        self.arena[self.arena_end] = v
        self.vertices[v].block = (self.arena_end + 1) // BLOCK_UNIT
        self.vertices[v].capacity = capacity
        self.arena_end += _block_size(capacity)
        expect(self.arena_end <= self._arena.capacity)

    def _move(self, v: cython.int, capacity: cython.int) -> None:
        """Copy a vertex's neighbours to a new block at the arena's end."""
        vertex, slot = self.vertices + v, cython.sizeof(cython.int)
        old_earlier, old_later = earlier(self.arena, vertex), later(self.arena, vertex)
        if vertex.capacity:
            old_earlier[-1] = -_block_size(vertex.capacity)
        self._append(v, capacity)
        memcpy(earlier(self.arena, vertex), old_earlier, vertex.earlier_degree * slot)
        memcpy(later(self.arena, vertex), old_later, vertex.remaining_degree * slot)
        self.index_hub(vertex)

    def _sweep(self, slots: cython.Py_ssize_t) -> None:
        """Start a sweep, or carry one on, over about so many slots."""
        if not self.sweep_from:
            self.sweep_from = self.sweep_to = SEARCH_MARGIN + BLOCK_UNIT - 1
        stop = min(self.sweep_from + slots, self.arena_end)
        # A block's size is in its owner, so owners can only be fetched early by guessing at them.
        for unit in range(min(stop - self.sweep_from, SWEEP_STEP) // BLOCK_UNIT):
            prefetch(self.vertices + max(self.arena[self.sweep_from + unit * BLOCK_UNIT], 0))
        while self.sweep_from < stop:
            owner = self.arena[self.sweep_from]
            if owner < 0:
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
        """Move a block down to `sweep_to`, and fit it to its vertex if it is mostly empty."""
        vertex, slot = self.vertices + v, cython.sizeof(cython.int)
        old_earlier, old_later = earlier(self.arena, vertex), later(self.arena, vertex)
        capacity = _fitted(degree(vertex))
        vertex.block = (self.sweep_to + 1) // BLOCK_UNIT if capacity else 0
        if capacity + capacity // 4 >= vertex.capacity:
            size = _block_size(vertex.capacity) * slot
            memmove(self.arena + self.sweep_to, old_earlier - 1, size)
        elif capacity:
            self.arena[self.sweep_to], vertex.capacity = v, capacity
            memmove(earlier(self.arena, vertex), old_earlier, vertex.earlier_degree * slot)
            memmove(later(self.arena, vertex), old_later, vertex.remaining_degree * slot)
            self.index_hub(vertex)
        else:
            vertex.capacity = 0
        self.sweep_to += _block_size(vertex.capacity)


def _at_least(count: cython.int) -> cython.int:
    """The least capacity that, with the owner's slot, fills whole units."""
    return count | (BLOCK_UNIT - 1)


def _fitted(count: cython.int) -> cython.int:
    """The capacity for `count` neighbours and some more."""
    return _at_least(count + count // 4 + 1) if count else 0


def _grown(vertex: cython.pointer[Vertex]) -> cython.int:
    """The next capacity of a full block, or 0 if it has room."""
    if degree(vertex) < vertex.capacity:
        return 0
    return _at_least(vertex.capacity + vertex.capacity // 2 + 1)


def _index_size(capacity: cython.int) -> cython.int:
    return (capacity + capacity // 4) & -BLOCK_UNIT


def _block_size(capacity: cython.int) -> cython.Py_ssize_t:
    size: cython.Py_ssize_t = capacity + (capacity > 0)
    return size + _index_size(capacity) if capacity > HUB_CAPACITY else size
