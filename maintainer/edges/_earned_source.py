"""The kind of source that only gives an edge once it has seen it often enough."""

from typing import Any

import cython
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._source import EXPIRE, NEVER, NO_ORIGIN, REMOVE, Citation
from cython.cimports.maintainer.edges._tally import Pair, Tally
from cython.cimports.maintainer.edges._timelines import Sighting, Timelines
from cython.cimports.maintainer.ids._sorting import Sorter
from cython.cimports.maintainer.support._edge_table import edge_key

if not cython.compiled:  # for type checkers; the compiler has it from the .pxd
    from maintainer.edges._source import BaseSource


class EarnedSource(BaseSource):
    """A source of inserts and removals with a `min_count`. See `BaseSource` for its interface.

    Each pair of vertices in the `tally` has a timeline of its *sightings*. Where those expire one
    by one, or are told apart by their objects, it keeps the latest `min_count`, and its count is
    how many it has. Otherwise it keeps only the latest, which `adds_up` the inserts.
    """

    def __init__(self, live: LiveEdges, number: cython.int, kind: Any) -> None:
        self.live, self.number = live, number
        self.counted, self.timed = kind.counted, kind.timed
        self.needs_times = kind.timed or kind.together is not None
        self.adds_up = kind.counted or not self.needs_times
        self.has_evidence = False
        self.tally, self.pool = Tally(live, kind.min_count), Timelines(kind.timed)
        self.due = Sorter()

    def sight(self, sighting: Sighting) -> cython.int:
        """Count a sighting, and return whether that made its edge live."""
        self.pool.reserve()
        pair = self.tally.add(sighting.u, sighting.v)
        if self.adds_up:
            sighting.count = pair.count + (self.counted or pair.count < self.tally.least)
        replaced = self._replaced_by(pair, sighting.subject)
        if replaced and self.needs_times and self.pool.sightings[replaced].time > sighting.time:
            self.pool.sightings[replaced].count = sighting.count  # it is later, so it stays
        else:
            if replaced:
                self._discard(pair, replaced)
            self._keep(pair, sighting)
        count = sighting.count if self.adds_up else pair.sightings.size
        return self.tally.set_count(pair, sighting.u, sighting.v, count)

    def load(self, sighting: Sighting) -> cython.int:
        """Store a sighting from a snapshot. The caller makes the edge live, if it is earned."""
        self.pool.reserve()
        pair = self.tally.add(sighting.u, sighting.v)
        most = NEVER >> 1 if self.counted else self.tally.least if self.adds_up else 1
        if self._replaced_by(pair, sighting.subject) or not 0 < sighting.count <= most:
            raise ValueError("a pair has more sightings than it can keep")
        self._keep(pair, sighting)
        pair.count += sighting.count
        return 0

    # The methods of BaseSource

    def insert(
        self, u: cython.int, v: cython.int, time: cython.longlong, origin: cython.longlong
    ) -> cython.int:
        if not self.has_evidence:
            time, origin = time if self.needs_times else 0, NO_ORIGIN
        return self.sight(Sighting(time, origin, NO_ORIGIN, 1, u, v, subject=0, older=0, newer=0))

    def remove(self, u: cython.int, v: cython.int, force: cython.bint) -> cython.int:
        pair = self.tally.find(u, v)
        if pair and self.counted and not force and pair.count > 1:
            self.pool.sightings[pair.sightings.newest].count = pair.count - 1
            return self.tally.set_count(pair, u, v, pair.count - 1)
        return self._drop_until(u, v, NEVER)

    def fetch(self, u: cython.int, v: cython.int) -> None:
        self.tally.edges.places.fetch(edge_key(u, v))

    def reserve_vertices(self) -> cython.int:
        return self.tally.reserve()

    def reshape(self, is_alone: cython.bint, evidence: cython.bint) -> cython.int:
        if self.has_evidence and not evidence:
            self.pool.forget_records(self.needs_times)
        self.has_evidence = evidence
        return 0

    def oldest(self, cutoff: cython.longlong) -> cython.longlong:
        self.pool.due(cutoff)  # which drops the stale items up to the cutoff
        first = self.pool.ages.oldest()
        return first.rank if first else NEVER

    def expire(self, seen: cython.longlong) -> cython.int:
        self.due.size = 0
        while place := self.pool.due(seen):
            self.pool.ages.pop()
            u, v = self.pool.sightings[place].u, self.pool.sightings[place].v
            if self.tally.gives(u, v):
                self.live.add_in_id_order(self.due, u, v)
            else:
                self._drop_until(u, v, seen)
        return self._drop_due(seen, EXPIRE, seen)

    def withdraw(self, time: cython.longlong) -> cython.int:
        self.due.size = 0
        for place in range(1, self.pool.end):
            sighting = self.pool.sightings + place
            if sighting.u and not sighting.newer:
                self.live.add_in_id_order(self.due, sighting.u, sighting.v)
        return self._drop_due(NEVER, REMOVE, time)

    def forget_edges(
        self, vertex: cython.int, neighbours: cython.p_int, count: cython.Py_ssize_t
    ) -> cython.int:
        self.tally.list_partners(vertex)
        for i in range(self.tally.partners.size):
            partner = self.tally.partners.items[i]
            pair = self.tally.find(vertex, partner)
            while pair.sightings.size:
                self._discard(pair, pair.sightings.oldest)
            self.tally.erase(vertex, partner)
        return 0

    def cite(self, u: cython.int, v: cython.int, found: cython.pointer[Citation]) -> cython.bint:
        pair = self.tally.find(u, v)
        if not pair or pair.count < self.tally.least:
            return False
        latest = self.pool.sightings + pair.sightings.newest
        found[0] = Citation(latest.time, latest.origin, latest.earlier, self.number)
        return True

    def begin_copy(self) -> cython.int:
        """Keep no old states, since a snapshot copies the whole pool at its start."""
        return 0

    # One pair

    def _replaced_by(self, pair: cython.pointer[Pair], subject: cython.int) -> cython.int:
        """Return the place of the sighting that a new one on this object competes with, or 0."""
        place = pair.sightings.newest
        if self.adds_up:
            return place
        while subject and place:
            if self.pool.sightings[place].subject == subject:
                return place
            place = self.pool.sightings[place].older
        return pair.sightings.oldest if pair.sightings.size == self.tally.least else 0

    def _keep(self, pair: cython.pointer[Pair], sighting: Sighting) -> None:
        self.pool.add(cython.address(pair.sightings), sighting)
        if sighting.subject:
            self.live.pin(sighting.subject)

    def _discard(self, pair: cython.pointer[Pair], place: cython.int) -> cython.int:
        subject = self.pool.sightings[place].subject
        self.pool.remove(cython.address(pair.sightings), place)
        return self.live.unpin(subject) if subject else 0

    def _drop_until(self, u: cython.int, v: cython.int, cutoff: cython.longlong) -> cython.int:
        """Drop a pair's sightings up to a time, and return whether its edge stopped being live."""
        pair = self.tally.find(u, v)
        if not pair:
            return False
        count = pair.count
        while (place := pair.sightings.oldest) and self.pool.sightings[place].time <= cutoff:
            count -= self.pool.sightings[place].count
            self._discard(pair, place)
        return self.tally.set_count(pair, u, v, count)

    def _drop_due(
        self, cutoff: cython.longlong, op: cython.int, time: cython.longlong
    ) -> cython.int:
        """Do that for each pair in `due`, in order. Report each edge that goes as an `op`."""
        self.due.sort()
        for i in range(self.due.size):
            u, v = self.due.entries[i].item, self.due.entries[i].other
            if self._drop_until(u, v, cutoff):
                self.live.report(self.number, op, u, v, time)
        return 0
