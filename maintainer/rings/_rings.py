"""The rings: the forest's parts that are large enough, with their ids and their changes.

Only an event's net effect counts. Each ring from before the event is paired with each ring after it
that shares members with it. The pairs are taken by falling overlap, then by rising ring id, and
then by the least vertex id that they share. A pair passes the old id on if neither ring has been
matched yet. So in a merge the largest ring keeps its id, and in a split the largest part does.

The work is in proportion to the vertices that joined or left, and not to those that stayed.
"""

import cython
from cython.cimports.libc.string import memset
from cython.cimports.maintainer.ids._id_columns import Id, integer_id, no_id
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
    """The keeper of the rings' ids, which turns each event's moves into records in `log`.

    The graph owns it, calls `settle` at the end of every event, and replaces it when K changes. In
    the code a ring's id is its `number`, to tell it from the ids of vertices.

    A *slot* is a part's index in the arrays, and a *move* is a vertex's change of slot. A slot's
    *turnover* sums up what one event did to it. Its `heir` is the slot that its old ring's id went
    to, and its `ancestor` is the slot that its new id came from.
    """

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
        """End an event: mend the forest, give out the ring ids, and log what changed."""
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
        """Change the least size of a ring, and have the next `settle` look at every part again.

        Call it at the start of an event, before any vertex has moved.
        """
        self.min_size = min_size
        if not self.parts.k:
            return 0
        self._type_counts.release()
        self._reserve_type_counts(keep=0)
        for v in range(1, self.ids.end):
            if slot := self.parts.members[v].part:
                self._count_type(v, old_slot=0, target=slot)
                self._touch(slot)
        return 0

    def form_all(self, time: cython.longlong) -> cython.int:
        """Find every part of the K-core that the forest lacks, and log the new rings as formed."""
        for v in range(1, self.ids.end):
            if self.parts.order.core[v] >= self.parts.k and not self.parts.members[v].part:
                self.parts.discover(v)
        return self.settle(event=0, time=time)

    def dissolve_all(self, time: cython.longlong) -> cython.int:
        """Log every ring as dissolved, in the order of their ids.

        The forest is not updated, so the caller must throw this object away once the log is read.
        """
        self.event, self.time = 0, time
        self.sorter.size = 0
        self.log.reserve(self.ids.end)
        for slot in range(1, self.parts.part_end):
            if self.rings[slot].number:
                self.sorter.add(self.rings[slot].number, no_id(), no_id(), item=slot, other=0)
        self.sorter.sort()
        for i in range(self.sorter.size):
            self._log_end(self._touch(self.sorter.entries[i].item))
        return 0

    def adopt(
        self, number: cython.longlong, member: cython.int, time: cython.longlong
    ) -> cython.int:
        """Restore a stored ring: find the part around `member`, and give it the id `number`.

        Nothing is logged. Raise ValueError if the vertex is outside the K-core or in a part
        already, or if the part is too small.
        """
        if self.parts.order.core[member] < self.parts.k or self.parts.members[member].part:
            with cython.gil:
                raise ValueError("a ring is listed twice, or lies outside the K-core")
        slot = self.parts.discover(member)
        for i in range(1, self.parts.move_end):
            self._count_type(self.parts.moves[i].vertex, old_slot=0, target=slot)
        self.parts.forget_moves()
        self.parts.slots[slot].is_new = False
        self.rings[slot] = Ring(number=number, time=time, touched=0)
        self.count += 1
        if not self.is_large_enough(slot):
            with cython.gil:
                raise ValueError("a ring is too small")
        return 0

    def log_same_members(self, slot: cython.int, event: cython.longlong) -> cython.int:
        """Log a change of a ring that a settled event has left with the same members."""
        self.event = event
        self.log.reserve(self.ids.end)
        record = self._start_record(self.rings[slot].number, CHANGED)
        record.size, record.edges = self.parts.slots[slot].size, self.parts.slots[slot].edges
        if record.size <= MAX_LISTED:
            record.members = self._list_members(slot)
        self.log.record_count += 1
        return 0

    # The least size

    def is_large_enough(self, slot: cython.int) -> cython.bint:
        """Return whether a part has enough members to be a ring, both in all and of each type."""
        types: cython.Py_ssize_t = self.min_size.type_count
        for i in range(types):
            if self.type_counts[slot * types + i] < self.min_size.typed[i].limit:
                return False
        return self.parts.slots[slot].size >= max(self.min_size.untyped, 1)

    def _reserve_type_counts(self, keep: cython.Py_ssize_t) -> cython.int:
        """Make room for the type counts of every slot, keeping those of the first `keep` slots."""
        types = self.min_size.type_count
        counts = self._type_counts.reserve(self._rings.capacity * types, keep * types)
        self.type_counts = cython.cast(cython.p_int, counts)
        return 0

    def _count_type(self, vertex: cython.int, old_slot: cython.int, target: cython.int) -> None:
        """Move a vertex between the type counts of two slots. Either may be 0, for no part."""
        types: cython.Py_ssize_t = self.min_size.type_count
        if types and (kind := self.min_size.type_of(self.ids.name_of(vertex))) != NO_TYPE:
            if old_slot:
                self.type_counts[old_slot * types + kind] -= 1
            if target:
                self.type_counts[target * types + kind] += 1

    # Who gets which id

    def _touch(self, slot: cython.int) -> cython.pointer[Turnover]:
        """Return a slot's turnover, starting an empty one if this event has none for it yet."""
        if not self.rings[slot].touched:
            memset(self.turnovers + self.turnover_count, 0, cython.sizeof(Turnover))
            self.turnovers[self.turnover_count].slot = slot
            self.turnover_count += 1
            self.rings[slot].touched = self.turnover_count
        return self._turnover(slot)

    def _turnover(self, slot: cython.int) -> cython.pointer[Turnover]:
        """Return the turnover of a slot that has been touched already."""
        return self.turnovers + self.rings[slot].touched - 1

    def _group_moves(self) -> None:
        """List the event's moves by the slots that they left and entered, and find the rings."""
        for i in range(1, self.parts.move_end):
            move = self.parts.moves + i
            target = self.parts.members[move.vertex].part
            self._count_type(move.vertex, move.old_slot, target)
            if move.old_slot:
                old = self._touch(move.old_slot)
                move.next_out, old.first_out = old.first_out, i
                old.departures += 1
            if target:
                part = self._touch(target)
                move.next_in, part.first_in = part.first_in, i
                part.arrivals += 1
        for i in range(self.turnover_count):
            self.turnovers[i].is_ring = self.is_large_enough(self.turnovers[i].slot)

    def _pass_ids_on(self) -> cython.int:
        """Give each touched ring an id: an old ring's, by greatest overlap, or else a new one."""
        self.sorter.size = 0
        for i in range(self.turnover_count):
            if self.rings[self.turnovers[i].slot].number:
                self._find_overlaps(self.turnovers + i)
        self.sorter.sort()
        for i in range(self.sorter.size):
            old = self._turnover(self.sorter.entries[i].item)
            part = self._turnover(self.sorter.entries[i].other)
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
                self.sorter.add(-size, self._least_id(part.slot), no_id(), item=part.slot, other=0)
        self.sorter.sort()
        for i in range(self.sorter.size):
            self._turnover(self.sorter.entries[i].item).number = self.next_number
            self.next_number += 1
        return 0

    def _find_overlaps(self, old: cython.pointer[Turnover]) -> cython.int:
        """Add a pair to the sorter for each ring that now holds members of the ring `old`."""
        members = self.parts.members
        self.overlapping.size = 0
        self._add_overlap(old.slot, self.parts.slots[old.slot].size - old.arrivals)
        at = old.first_out
        while at:
            vertex = self.parts.moves[at].vertex
            if target := members[vertex].part:
                self._add_overlap(target, 1)
                self._turnover(target).least = self._lesser(self._turnover(target).least, vertex)
            at = self.parts.moves[at].next_out

        # The members that stayed may be most of the graph. So their least id is only looked for
        # if it could break a tie.
        for i in range(self.overlapping.size):
            part = self._turnover(self.overlapping.items[i])
            if part != old and 0 < old.overlap <= part.overlap:
                vertex = self.parts.slots[old.slot].first
                while vertex:
                    if not self.parts.has_moved[vertex]:
                        old.least = self._lesser(old.least, vertex)
                    vertex = members[vertex].next
                break

        number = integer_id(self.rings[old.slot].number)
        for i in range(self.overlapping.size):
            part = self._turnover(self.overlapping.items[i])
            least = self.ids.name_of(part.least) if part.least else no_id()
            if part.is_ring:
                self.sorter.add(-part.overlap, number, least, old.slot, part.slot)
            part.overlap = part.least = 0
        return 0

    def _add_overlap(self, slot: cython.int, count: cython.int) -> cython.int:
        """Count `count` more members of the old ring in hand as being in this slot now."""
        part = self._turnover(slot)
        if count and not part.overlap:
            self.overlapping.append(slot)
        part.overlap += count
        return 0

    def _lesser(self, u: cython.int, v: cython.int) -> cython.int:
        """Return whichever of two vertices has the lesser id. If `u` is 0, return `v`."""
        return u if u and compare(self.ids.name_of(u), self.ids.name_of(v)) < 0 else v

    def _least_id(self, slot: cython.int) -> Id:
        """Return the least id among a part's members."""
        least: cython.int = 0
        v = self.parts.slots[slot].first
        while v:
            least, v = self._lesser(least, v), self.parts.members[v].next
        return self.ids.name_of(least)

    # The log

    def _log_changes(self) -> cython.int:
        """Log the rings that have ended, largest first, and then the other changes, by ring id."""
        self.sorter.size = 0
        for i in range(self.turnover_count):
            part = self.turnovers + i
            old_number = self.rings[part.slot].number
            # An entry's `other` says whether it is for a ring that has ended.
            if old_number and not part.heir:
                old_size = self.parts.slots[part.slot].size - part.arrivals + part.departures
                self.sorter.add(-old_size, integer_id(old_number), no_id(), item=i, other=True)
            if part.is_ring:  # rank 0 comes after every negated size
                self.sorter.add(0, integer_id(part.number), no_id(), item=i, other=False)
        self.sorter.sort()
        for i in range(self.sorter.size):
            has_ended: cython.bint = self.sorter.entries[i].other
            if has_ended:
                self._log_end(self.turnovers + self.sorter.entries[i].item)
            else:
                self._log_part(self.turnovers + self.sorter.entries[i].item)
        return 0

    def _start_record(self, number: cython.longlong, kind: cython.int) -> cython.pointer[Record]:
        """Start the log's next record, with zero counts. Raising `record_count` keeps it."""
        record = self.log.records + self.log.record_count
        memset(record, 0, cython.sizeof(Record))
        record.event, record.ring, record.kind = self.event, number, kind
        return record

    def _log_end(self, old: cython.pointer[Turnover]) -> None:
        """Log that a ring has ended: merged if a ring has taken in members of it, or dissolved."""
        record = self._start_record(self.rings[old.slot].number, DISSOLVED)
        if old.mainly_into:
            record.kind, record.other = MERGED, self._turnover(old.mainly_into).number
        record.left = self._list_leavers(old, NOWHERE)
        self.log.record_count += 1
        self.count -= 1

    def _log_part(self, part: cython.pointer[Turnover]) -> None:
        """Log a ring as formed or changed. Log nothing if it has the same id and members."""
        record = self._start_record(part.number, CHANGED)
        now = self.parts.slots + part.slot
        record.size, record.edges = now.size, now.edges
        if part.ancestor:
            record.joined = self._list_joiners(part, part.ancestor)
            record.left = self._list_leavers(self._turnover(part.ancestor), part.slot)
            if not (record.joined or record.left):
                return
        else:
            record.kind, record.joined = FORMED, self._list_members(part.slot)
            record.other = self.rings[part.mainly_from].number
            self.count += 1
        if record.size <= MAX_LISTED:
            record.members = self._list_members(part.slot)
        part.time = self.time
        self.log.record_count += 1

    def _list_leavers(self, old: cython.pointer[Turnover], heir: cython.int) -> cython.Py_ssize_t:
        """Log an old ring's members that are not in the slot `heir` now, and return how many."""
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
        """Log a part's members that were not in the slot `ancestor` before, and return how many."""
        start, at = self.log.vertex_count, part.first_in
        while at:
            move = self.parts.moves + at
            if move.old_slot != ancestor:
                log_vertex(self.log, move.vertex)
            at = move.next_in
        if part.slot != ancestor:
            self._list_stayers(part.slot)
        return self.log.vertex_count - start

    def _list_stayers(self, slot: cython.int) -> None:
        """Log a part's members that have not moved during this event."""
        v = self.parts.slots[slot].first
        while v:
            if not self.parts.has_moved[v]:
                log_vertex(self.log, v)
            v = self.parts.members[v].next

    def _list_members(self, slot: cython.int) -> cython.Py_ssize_t:
        """Log all of a part's members, and return how many."""
        v = self.parts.slots[slot].first
        while v:
            log_vertex(self.log, v)
            v = self.parts.members[v].next
        return self.parts.slots[slot].size

    def _finish(self) -> None:
        """Store the new ids, free the empty parts, and forget the event's turnovers and moves."""
        for i in range(self.turnover_count):
            part = self.turnovers + i
            self.rings[part.slot] = Ring(number=part.number, time=part.time, touched=0)
            self.parts.slots[part.slot].is_new = False
            if not self.parts.slots[part.slot].size:
                self.parts.free_part(part.slot)
        if self.turnover_count > 1 << 12:  # give the memory back after a large event
            self._turnovers.discard(0)
        self.turnover_count = 0
        self.parts.forget_moves()
