"""Which ring is which: the forest's parts that are large enough, their ids, and their changes.

Only an event's net effect counts. Each ring from before it is paired with each ring after it that
shares members with it. The pairs are taken by falling overlap, then by rising ring id, and then by
the least vertex id that they share. An id is passed on if neither side is taken yet. So the largest
ring keeps its id in a merge, and the largest part in a split.

The work is in proportion to the vertices that joined or left, and not to those that stayed.
"""

import cython
from cython.cimports.maintainer.ids._id_columns import Id, integer_id
from cython.cimports.maintainer.ids._sorting import Sorter, compare
from cython.cimports.maintainer.ids._types import NO_TYPE, Limits
from cython.cimports.maintainer.ids._vertex_ids import VertexIds
from cython.cimports.maintainer.rings._forest import Forest
from cython.cimports.maintainer.rings._log import (
    CHANGED,
    DISSOLVED,
    FORMED,
    MAX_LISTED,
    MERGED,
    Record,
    RingLog,
    log_vertex,
)
from cython.cimports.maintainer.rings._rings import NOWHERE, Ring, Turnover
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._int_list import IntList


class Rings:
    def __cinit__(
        self, forest: Forest, ids: VertexIds, min_size: Limits, next_number: cython.longlong
    ) -> None:
        self.forest = forest
        self.parts = forest.parts
        self.ids = ids
        self.min_size = min_size
        self.next_number = next_number
        self.log = RingLog()
        self.sorter = Sorter()
        self.overlapping = IntList()
        self._rings = Buffer(cython.sizeof(Ring))
        self._turnovers = Buffer(cython.sizeof(Turnover))
        self._type_counts = Buffer(cython.sizeof(cython.int))
        self.turnover_count = self.count = self.event = self.time = 0

    def reserve(self, vertex_capacity: cython.int, vertex_end: cython.int) -> cython.int:
        self.forest.reserve(vertex_capacity, vertex_end)
        slots, keep = self.parts._slots.capacity, min(self.parts.part_end, self._rings.capacity)
        self.rings = cython.cast(cython.pointer[Ring], self._rings.reserve(slots, keep))
        self.turnovers = cython.cast(cython.pointer[Turnover], self._turnovers.reserve(slots, 0))
        return self._reserve_type_counts(keep)

    def settle(self, event: cython.longlong, time: cython.longlong) -> cython.int:
        """End an event, and log what it did."""
        self.forest.mend()
        if self.parts.move_end > 1 or self.turnover_count:
            self.event, self.time = event, time
            self.log.reserve(self.ids.end)
            self._group_moves()
            self._pass_ids_on()
            self._log_changes()
            self._finish()
        return 0

    def set_min_size(self, min_size: Limits) -> cython.int:
        """Call it first in an event, whose end then looks at every part again."""
        self.min_size = min_size
        if not self.parts.k:
            return 0
        self._type_counts.release()
        self._reserve_type_counts(0)
        for v in range(1, self.ids.end):
            if slot := self.parts.members[v].part:
                self._count_type(v, 0, slot)
                self._touch(slot)
        return 0

    def form_all(self, time: cython.longlong) -> cython.int:
        """Find the parts that the forest lacks."""
        for v in range(1, self.ids.end):
            if self.parts.order.core[v] >= self.parts.k and not self.parts.members[v].part:
                self.parts.discover(v)
        return self.settle(0, time)

    def dissolve_all(self, time: cython.longlong) -> cython.int:
        """Only logs it, since the forest is then thrown away."""
        self.event, self.time, self.sorter.size = 0, time, 0
        self.log.reserve(self.ids.end)
        for slot in range(1, self.parts.part_end):
            if self.rings[slot].number:
                self.sorter.add(self.rings[slot].number, integer_id(0), integer_id(0), slot, 0)
        self.sorter.sort()
        for i in range(self.sorter.size):
            self._log_end(self._touch(self.sorter.entries[i].item))
        return 0

    def adopt(
        self, number: cython.longlong, member: cython.int, time: cython.longlong
    ) -> cython.int:
        """Give a stored id to the part around a vertex, without a record."""
        if self.parts.order.core[member] < self.parts.k or self.parts.members[member].part:
            with cython.gil:
                raise ValueError("a ring is listed twice, or lies outside the K-core")
        slot = self.parts.discover(member)
        for i in range(1, self.parts.move_end):
            self._count_type(self.parts.moves[i].vertex, 0, slot)
        self.parts.forget_moves()
        self.parts.slots[slot].is_new = False
        self.rings[slot] = Ring(number, time, 0)
        self.count += 1
        if not self.is_large_enough(slot):
            with cython.gil:
                raise ValueError("a ring is too small")
        return 0

    # The least size

    def is_large_enough(self, slot: cython.int) -> cython.bint:
        types: cython.Py_ssize_t = self.min_size.type_count
        for i in range(types):
            if self.type_counts[slot * types + i] < self.min_size.typed[i].limit:
                return False
        return self.parts.slots[slot].size >= max(self.min_size.untyped, 1)

    def _reserve_type_counts(self, keep: cython.Py_ssize_t) -> cython.int:
        types = self.min_size.type_count
        counts = self._type_counts.reserve(self._rings.capacity * types, keep * types)
        self.type_counts = cython.cast(cython.p_int, counts)
        return 0

    def _count_type(self, vertex: cython.int, source: cython.int, target: cython.int) -> None:
        types: cython.Py_ssize_t = self.min_size.type_count
        if types and (kind := self.min_size.type_of(self.ids.name_of(vertex))) != NO_TYPE:
            if source:
                self.type_counts[source * types + kind] -= 1
            if target:
                self.type_counts[target * types + kind] += 1

    # Who gets which id

    def _touch(self, slot: cython.int) -> cython.pointer[Turnover]:
        if not self.rings[slot].touched:
            self.turnovers[self.turnover_count] = Turnover(
                slot, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, False, 0, 0
            )
            self.turnover_count += 1
            self.rings[slot].touched = self.turnover_count
        return self._of(slot)

    def _of(self, slot: cython.int) -> cython.pointer[Turnover]:
        return self.turnovers + self.rings[slot].touched - 1

    def _group_moves(self) -> None:
        for i in range(1, self.parts.move_end):
            move = self.parts.moves + i
            target = self.parts.members[move.vertex].part
            self._count_type(move.vertex, move.source, target)
            if move.source:
                old = self._touch(move.source)
                move.next_out, old.first_out = old.first_out, i
                old.departures += 1
            if target:
                part = self._touch(target)
                move.next_in, part.first_in = part.first_in, i
                part.arrivals += 1
        for i in range(self.turnover_count):
            self.turnovers[i].is_ring = self.is_large_enough(self.turnovers[i].slot)

    def _pass_ids_on(self) -> cython.int:
        self.sorter.size = 0
        for i in range(self.turnover_count):
            if self.rings[self.turnovers[i].slot].number:
                self._find_overlaps(self.turnovers + i)
        self.sorter.sort()
        for i in range(self.sorter.size):
            old, part = (
                self._of(self.sorter.entries[i].item),
                self._of(self.sorter.entries[i].other),
            )
            old.mainly_into = old.mainly_into or part.slot
            part.mainly_from = part.mainly_from or old.slot
            if not (old.heir or part.ancestor):
                old.heir, part.ancestor = part.slot, old.slot
                part.number, part.time = self.rings[old.slot].number, self.rings[old.slot].time

        self.sorter.size = 0  # the largest new ring gets the first new id
        for i in range(self.turnover_count):
            part = self.turnovers + i
            if part.is_ring and not part.ancestor:
                size = self.parts.slots[part.slot].size
                self.sorter.add(-size, self._least_id(part.slot), integer_id(0), part.slot, 0)
        self.sorter.sort()
        for i in range(self.sorter.size):
            self._of(self.sorter.entries[i].item).number = self.next_number
            self.next_number += 1
        return 0

    def _find_overlaps(self, old: cython.pointer[Turnover]) -> cython.int:
        """Add a pair to the sorter for each ring that some of an old one's members are in now."""
        members = self.parts.members
        self.overlapping.size = 0
        self._add_overlap(old.slot, self.parts.slots[old.slot].size - old.arrivals)
        at = old.first_out
        while at:
            vertex = self.parts.moves[at].vertex
            if target := members[vertex].part:
                self._add_overlap(target, 1)
                self._of(target).least = self._lesser(self._of(target).least, vertex)
            at = self.parts.moves[at].next_out

        # Those who stayed may be most of the graph. They are only read if they could be in a tie.
        for i in range(self.overlapping.size):
            part = self._of(self.overlapping.items[i])
            if part != old and 0 < old.overlap <= part.overlap:
                vertex = self.parts.slots[old.slot].first
                while vertex:
                    if not self.parts.has_moved[vertex]:
                        old.least = self._lesser(old.least, vertex)
                    vertex = members[vertex].next
                break

        number = integer_id(self.rings[old.slot].number)
        for i in range(self.overlapping.size):
            part = self._of(self.overlapping.items[i])
            least = self.ids.name_of(part.least) if part.least else integer_id(0)
            if part.is_ring:
                self.sorter.add(-part.overlap, number, least, old.slot, part.slot)
            part.overlap = part.least = 0
        return 0

    def _add_overlap(self, slot: cython.int, count: cython.int) -> cython.int:
        part = self._of(slot)
        if count and not part.overlap:
            self.overlapping.append(slot)
        part.overlap += count
        return 0

    def _lesser(self, u: cython.int, v: cython.int) -> cython.int:
        """By id. The first may be 0, for none."""
        return u if u and compare(self.ids.name_of(u), self.ids.name_of(v)) < 0 else v

    def _least_id(self, slot: cython.int) -> Id:
        least: cython.int = 0
        v = self.parts.slots[slot].first
        while v:
            least, v = self._lesser(least, v), self.parts.members[v].next
        return self.ids.name_of(least)

    # The log

    def _log_changes(self) -> cython.int:
        """First the rings that end, the largest first; then the others, by id."""
        self.sorter.size = 0
        for i in range(self.turnover_count):
            slot = self.turnovers + i
            if self.rings[slot.slot].number and not slot.heir:
                old_size = self.parts.slots[slot.slot].size - slot.arrivals + slot.departures
                self.sorter.add(
                    -old_size, integer_id(self.rings[slot.slot].number), integer_id(0), i, True
                )
            if slot.is_ring:
                self.sorter.add(0, integer_id(slot.number), integer_id(0), i, False)
        self.sorter.sort()
        for i in range(self.sorter.size):
            has_ended: cython.bint = self.sorter.entries[i].other
            if has_ended:
                self._log_end(self.turnovers + self.sorter.entries[i].item)
            else:
                self._log_part(self.turnovers + self.sorter.entries[i].item)
        return 0

    def _log_end(self, old: cython.pointer[Turnover]) -> None:
        record = Record(self.event, self.rings[old.slot].number, DISSOLVED, 0, 0, 0, 0, 0, 0)
        if old.mainly_into:
            record.kind, record.other = MERGED, self._of(old.mainly_into).number
        record.left = self._list_leavers(old, NOWHERE)
        self.log.records[self.log.record_count] = record
        self.log.record_count += 1
        self.count -= 1

    def _log_part(self, part: cython.pointer[Turnover]) -> None:
        size, edges = self.parts.slots[part.slot].size, self.parts.slots[part.slot].edges
        record = Record(self.event, part.number, CHANGED, 0, size, edges, 0, 0, 0)
        if part.ancestor:
            record.joined = self._list_joiners(part, part.ancestor)
            record.left = self._list_leavers(self._of(part.ancestor), part.slot)
            if not (record.joined or record.left):
                return
        else:
            record.kind, record.joined = FORMED, self._list_members(part.slot)
            record.other = self.rings[part.mainly_from].number
            self.count += 1
        if size <= MAX_LISTED:
            record.members = self._list_members(part.slot)
        part.time = self.time
        self.log.records[self.log.record_count] = record
        self.log.record_count += 1

    def _list_leavers(self, old: cython.pointer[Turnover], heir: cython.int) -> cython.Py_ssize_t:
        """An old ring's members that are not in the slot `heir` now."""
        start, at = self.log.vertex_count, old.first_out
        while at:
            move = self.parts.moves + at
            if self.parts.members[move.vertex].part != heir:
                log_vertex(self.log, move.vertex)
            at = move.next_out
        if old.slot != heir:
            self._list_stayers(old.slot)
        return self.log.vertex_count - start

    def _list_joiners(
        self, part: cython.pointer[Turnover], ancestor: cython.int
    ) -> cython.Py_ssize_t:
        """A part's members that were not in the slot `ancestor` before."""
        start, at = self.log.vertex_count, part.first_in
        while at:
            move = self.parts.moves + at
            if move.source != ancestor:
                log_vertex(self.log, move.vertex)
            at = move.next_in
        if part.slot != ancestor:
            self._list_stayers(part.slot)
        return self.log.vertex_count - start

    def _list_stayers(self, slot: cython.int) -> None:
        v = self.parts.slots[slot].first
        while v:
            if not self.parts.has_moved[v]:
                log_vertex(self.log, v)
            v = self.parts.members[v].next

    def _list_members(self, slot: cython.int) -> cython.Py_ssize_t:
        v = self.parts.slots[slot].first
        while v:
            log_vertex(self.log, v)
            v = self.parts.members[v].next
        return self.parts.slots[slot].size

    def _finish(self) -> None:
        for i in range(self.turnover_count):
            part = self.turnovers + i
            self.rings[part.slot] = Ring(part.number, part.time, 0)
            self.parts.slots[part.slot].is_new = False
            if not self.parts.slots[part.slot].size:
                self.parts.free_part(part.slot)
        if self.turnover_count > 1 << 12:
            self._turnovers.discard(0)
        self.turnover_count = 0
        self.parts.forget_moves()
