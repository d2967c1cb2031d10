"""Which ring is which: their ids through merges and splits, and a record of each change.

The largest ring keeps its id in a merge, and the largest part in a split. Of equal rings the one
with the lowest id keeps it, and of equal parts the one that holds the least vertex id.
"""

import cython
from cython.cimports.maintainer._adjacency import later
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._forest import Forest
from cython.cimports.maintainer._id_columns import Id
from cython.cimports.maintainer._platform import expect
from cython.cimports.maintainer._rings import (
    CHANGED,
    DISSOLVED,
    FORMED,
    MAX_LISTED,
    MERGED,
    Record,
)
from cython.cimports.maintainer._sorting import Lineup, compare
from cython.cimports.maintainer._vertex_ids import VertexIds


class Rings:
    """An event calls `begin`, `inserted` once or `removed` for each edge, and then `settle`."""

    def __cinit__(self, forest: Forest, ids: VertexIds, next_number: cython.longlong) -> None:
        self.forest = forest
        self.ids = ids
        self.next_number = next_number
        self.lineup = Lineup()
        self._records = Buffer(cython.sizeof(Record))
        self._vertices = Buffer(cython.sizeof(cython.int))
        self.record_count = self.vertex_count = self.departed_from = 0
        self.broken = self.event = self.time = 0

    def begin(self, event: cython.longlong, time: cython.longlong) -> cython.int:
        """An event lists a vertex at most three times: as left, as joined, and as a member."""
        self.event, self.time, self.departed_from = event, time, self.vertex_count
        most: cython.Py_ssize_t = self.ids.end
        if self.record_count + most > self._records.capacity:
            records = self._records.reserve(self.record_count + most, self.record_count)
            self.records = cython.cast(cython.pointer[Record], records)
        if self.vertex_count + 3 * most > self._vertices.capacity:
            vertices = self._vertices.reserve(self.vertex_count + 3 * most, self.vertex_count)
            self.vertices = cython.cast(cython.p_int, vertices)
        return 0

    def clear_log(self) -> None:
        if self.vertex_count > 1 << 16:
            self._vertices.discard(0)
            self._records.discard(0)
            self.forest._queue.discard(0)
        self.record_count = self.vertex_count = 0

    # Insertions

    def inserted(
        self, first: cython.int, second: cython.int, promoted: cython.p_int, count: cython.int
    ) -> cython.int:
        """V* that enters the K-core is connected, and its edges there are its later ones."""
        members = self.forest.members
        self.lineup.size = 0
        if count and self.forest.order.core[promoted[0]] == self.forest.k:
            edges: cython.longlong = 0
            for i in range(count):
                record = self.forest.graph.vertices + promoted[i]
                edges += record.remaining_degree
                for j in range(record.remaining_degree):
                    self._touch(later(self.forest.graph.arena, record)[j], promoted[i])
            self._grow(promoted[0], edges)
        elif members[first].ring and members[first].ring == members[second].ring:
            ring = self.forest.rings + members[first].ring
            ring.edges += 1
        elif members[first].ring and members[second].ring:
            self._touch(first, second)
            self._touch(second, first)
            self._grow(0, 1)
        return 0

    def _touch(self, member: cython.int, via: cython.int) -> cython.int:
        """Line up the member's ring, if it is new there: largest first, and then by id."""
        slot = self.forest.members[member].ring
        ring = self.forest.rings + slot
        if slot and not ring.touched:
            ring.touched = True
            contact = cython.cast(cython.longlong, member) << 32 | via
            self.lineup.add(_number(-ring.size), _number(ring.number), contact)
        return 0

    def _grow(self, start: cython.int, edges: cython.longlong) -> cython.int:
        """The first ring in the line takes in the others, and the newcomers that join them."""
        touched = self.lineup.size
        self.lineup.sort()
        parent: cython.int = 0
        if touched:
            parent, start = (
                self.lineup.entries[0].item >> 32,
                self.lineup.entries[0].item & 0x7FFFFFFF,
            )
            winner = self.forest.members[parent].ring
        else:
            winner = self.forest.new_ring()
            self.forest.rings[winner].number = self.next_number
            self.next_number += 1
        for i in range(1, touched):
            loser = self.forest.members[self.lineup.entries[i].item >> 32].ring
            self.lineup.entries[i].item = loser
            edges += self.forest.rings[loser].edges
            self._record(loser, MERGED, self.forest.rings[winner].number, 0, self._list(loser))
        self.forest.flood(start, parent, winner)
        for i in range(1, touched):
            self.forest.free_ring(self.lineup.entries[i].item)
        ring = self.forest.rings + winner
        ring.edges, ring.touched = ring.edges + edges, False
        for i in range(self.forest.queue_size):
            self.vertices[self.vertex_count + i] = self.forest.queue[i].vertex
        self.vertex_count += self.forest.queue_size
        self._record(winner, CHANGED if touched else FORMED, 0, self.forest.queue_size, 0)
        return 0

    # Removals

    def removed(
        self, first: cython.int, second: cython.int, demoted: cython.p_int, count: cython.int
    ) -> None:
        """V* that leaves the K-core goes to the end of O_K-1, so its edges there are later ones."""
        members = self.forest.members
        if not (members[first].ring and members[second].ring):
            return
        self.broken = members[first].ring
        ring = self.forest.rings + self.broken
        ring.edges -= 1
        if members[first].parent == second:
            self.forest.orphan(first)
        elif members[second].parent == first:
            self.forest.orphan(second)
        if not count or self.forest.order.core[demoted[0]] >= self.forest.k:
            return
        for i in range(count):
            record = self.forest.graph.vertices + demoted[i]
            for j in range(record.remaining_degree):
                w = later(self.forest.graph.arena, record)[j]
                if members[w].ring:
                    ring.edges -= 1
                    if members[w].parent == demoted[i]:
                        self.forest.orphan(w)
        for i in range(count):
            self.forest.leave(demoted[i])
            self.vertices[self.vertex_count + i] = demoted[i]
        self.vertex_count += count

    def settle(self) -> cython.int:
        ring = self.broken
        if not ring:
            return 0
        left, self.broken = self.vertex_count - self.departed_from, 0
        self.forest.mend(ring)
        if self.forest.part_count:
            self._name_parts(ring)
        elif not self.forest.rings[ring].size:
            self._record(ring, DISSOLVED, 0, 0, left)
            self.forest.free_ring(ring)
        elif left:
            self._record(ring, CHANGED, 0, 0, left)
        return 0

    def _name_parts(self, ring: cython.int) -> cython.int:
        rings = self.forest.rings
        number, count = rings[ring].number, self.forest.part_count
        if rings[ring].size:
            self.forest.parts[count] = ring
            count += 1
        else:
            self.forest.free_ring(ring)
        largest: cython.int = 0
        rivals: cython.int = 0
        for i in range(count):
            size = rings[self.forest.parts[i]].size
            rivals = 0 if size > largest else rivals + (size == largest)
            largest = max(largest, size)
        self.lineup.size = 0
        for i in range(count):
            part = self.forest.parts[i]
            alone: cython.bint = rings[part].size == largest and not rivals  # so it is not read
            self.lineup.add(
                _number(-rings[part].size), _number(0) if alone else self._least_id(part), part
            )
        self.lineup.sort()

        for i in range(1, count):
            self._list(self.lineup.entries[i].item)
        heir: cython.int = self.lineup.entries[0].item
        rings[heir].number = number
        if left := self.vertex_count - self.departed_from:
            self._record(heir, CHANGED, 0, 0, left)
        for i in range(1, count):
            part = self.lineup.entries[i].item
            rings[part].number = self.next_number
            self.next_number += 1
            self._record(part, FORMED, number, self._list(part), 0)
        return 0

    # All rings at once

    def form_all(self) -> cython.int:
        """Find the rings of a graph that had none. The largest gets the first id."""
        self.lineup.size = 0
        for v in range(1, self.ids.end):
            if self.forest.order.core[v] >= self.forest.k and not self.forest.members[v].ring:
                ring = self._flood_new(v)
                self.lineup.add(_number(-self.forest.rings[ring].size), self._least_id(ring), ring)
        self.lineup.sort()
        for i in range(self.lineup.size):
            ring = self.lineup.entries[i].item
            self.forest.rings[ring].number = self.next_number
            self.next_number += 1
            self._record(ring, FORMED, 0, self._list(ring), 0)
        return 0

    def dissolve_all(self) -> cython.int:
        """Only records it, since the forest is then thrown away."""
        self.lineup.size = 0
        for ring in range(1, self.forest.ring_end):
            if number := self.forest.rings[ring].number:
                self.lineup.add(_number(number), _number(0), ring)
        self.lineup.sort()
        for i in range(self.lineup.size):
            slot: cython.int = self.lineup.entries[i].item
            self._record(slot, DISSOLVED, 0, 0, self._list(slot))
        return 0

    def adopt(
        self, number: cython.longlong, member: cython.int, time: cython.longlong
    ) -> cython.int:
        """Give a stored id to the ring around a vertex, without a record."""
        if self.forest.order.core[member] < self.forest.k or self.forest.members[member].ring:
            with cython.gil:
                raise ValueError("a ring is listed twice, or lies outside the K-core")
        ring = self.forest.rings + self._flood_new(member)
        ring.number, ring.time = number, time
        return 0

    def _flood_new(self, start: cython.int) -> cython.int:
        ring = self.forest.new_ring()
        self.forest.flood(start, 0, ring)
        record, vertices = self.forest.rings + ring, self.forest.graph.vertices
        for i in range(self.forest.queue_size):
            record.edges += vertices[self.forest.queue[i].vertex].remaining_degree
        return ring

    # The log

    def _least_id(self, ring: cython.int) -> Id:
        v = self.forest.rings[ring].first
        least = self.ids.name_of(v)
        while v := self.forest.members[v].next:
            if compare(self.ids.name_of(v), least) < 0:
                least = self.ids.name_of(v)
        return least

    def _list(self, ring: cython.int) -> cython.Py_ssize_t:
        """Log a ring's members, and count them."""
        expect(self.vertex_count + self.forest.rings[ring].size <= self._vertices.capacity)
        v = self.forest.rings[ring].first
        while v:
            self.vertices[self.vertex_count] = v
            self.vertex_count += 1
            v = self.forest.members[v].next
        return self.forest.rings[ring].size

    def _record(
        self,
        slot: cython.int,
        kind: cython.int,
        other: cython.longlong,
        joined: cython.Py_ssize_t,
        left: cython.Py_ssize_t,
    ) -> None:
        """Those who joined or left have just been logged."""
        ring, record = self.forest.rings + slot, self.records + self.record_count
        ring.time = self.time
        record[0] = Record(self.event, ring.number, kind, other, 0, 0, joined, left, 0)
        if kind <= CHANGED:  # it lives on
            record.size, record.edges = ring.size, ring.edges
            record.members = self._list(slot) if ring.size <= MAX_LISTED else 0
        self.record_count += 1


def _number(number: cython.longlong) -> Id:
    return Id(number, cython.NULL, -1)
