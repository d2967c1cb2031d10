"""Neighbour lists, split by the k-order.

Each vertex has one block in a shared arena:

    [ earlier neighbours ->   free   <- later neighbours ][ index, for a hub ]

A vertex has at most `core` later neighbours, however large its degree. So the test for an edge,
and an insertion's whole search, read short lists only. Earlier neighbours are found by a vector
scan or, in a hub, through a linear-probing index whose entries are positions plus one.

A full block moves to the arena's end. A full arena is copied to a new one, which drops abandoned
blocks and fits the others. Only `link` allocates, so nothing can fail halfway through an update.
"""

import secrets

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.maintainer._adjacency import (
    BLOCK_UNIT,
    HUB_CAPACITY,
    MAX_EDGES,
    Vertex,
    degree,
    earlier,
    later,
)
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._platform import (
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
        self._spare_arena = Buffer(cython.sizeof(cython.int), True)
        self.seed = secrets.randbits(64)
        self.vertex_capacity = 0
        self.edge_count = 0
        self.repack()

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
        if self.arena_end > 16 * (self.edge_count + self.vertex_capacity + HUB_CAPACITY):
            self.repack()  # the graph has shrunk, so give memory back
        if degree(u) == u.capacity or degree(v) == v.capacity:
            self._make_room(u, v)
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
        self._new_arena(slots)
        self._spare_arena.release()
        for v in range(1, vertex_end):
            self.vertices[v].block = self.arena_end // BLOCK_UNIT
            self.vertices[v].capacity = _fitted(degrees[v])
            self.arena_end += _block_size(self.vertices[v].capacity)
        return 0

    def repack(self) -> cython.int:
        slots: cython.Py_ssize_t = 0
        for v in range(self.vertex_capacity):
            slots += _block_size(_fitted(degree(self.vertices + v)))
        old_arena = self.arena
        self._new_arena(slots)
        for v in range(self.vertex_capacity):
            if self.vertices[v].capacity:
                self._move(self.vertices + v, old_arena, _fitted(degree(self.vertices + v)))
        self._spare_arena.release()
        return 0

    def _new_arena(self, slots: cython.Py_ssize_t) -> cython.p_int:
        """Switch to an empty arena. The old one stays readable until the spare is released."""
        self._spare_arena.reserve(slots + slots // 2 + self.vertex_capacity // 2 + 256, 0)
        self._arena.swap(self._spare_arena)
        self.arena: cython.p_int = cython.cast(cython.p_int, self._arena.data)
        self.arena_end: cython.Py_ssize_t = SEARCH_MARGIN
        return self.arena

    def _make_room(
        self, first: cython.pointer[Vertex], second: cython.pointer[Vertex]
    ) -> cython.int:
        needed = _block_size(_grown(first)) + _block_size(_grown(second))
        if self.arena_end + needed > self._arena.capacity:
            self.repack()  # which leaves a free slot for every vertex that has an edge
        if capacity := _grown(first):
            self._move(first, self.arena, capacity)
        if capacity := _grown(second):
            self._move(second, self.arena, capacity)
        return 0

    def _move(
        self, vertex: cython.pointer[Vertex], old_arena: cython.p_int, capacity: cython.int
    ) -> None:
        """Copy a vertex's neighbours to a new block at the arena's end."""
        old_earlier = earlier(old_arena, vertex)
        old_later = old_earlier + vertex.capacity - vertex.remaining_degree
        vertex.block = self.arena_end // BLOCK_UNIT if capacity else 0
        vertex.capacity = capacity
        self.arena_end += _block_size(capacity)
        expect(self.arena_end <= self._arena.capacity)
        slot = cython.sizeof(cython.int)
        memcpy(earlier(self.arena, vertex), old_earlier, vertex.earlier_degree * slot)
        memcpy(later(self.arena, vertex), old_later, vertex.remaining_degree * slot)
        self.index_hub(vertex)


def _fitted(count: cython.int) -> cython.int:
    """The capacity for `count` neighbours and some more."""
    return (count + count // 4 + BLOCK_UNIT) & -BLOCK_UNIT if count else 0


def _grown(vertex: cython.pointer[Vertex]) -> cython.int:
    """The next capacity of a full block, or 0 if it has room."""
    if degree(vertex) < vertex.capacity:
        return 0
    return (vertex.capacity + vertex.capacity // 2 + BLOCK_UNIT) & -BLOCK_UNIT


def _index_size(capacity: cython.int) -> cython.int:
    return (capacity + capacity // 4) & -BLOCK_UNIT


def _block_size(capacity: cython.int) -> cython.Py_ssize_t:
    size: cython.Py_ssize_t = capacity
    return size + _index_size(capacity) if capacity > HUB_CAPACITY else size
