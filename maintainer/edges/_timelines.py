"""The store of sightings: the records by which edges are earned, in short lists sorted by time."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcpy
from cython.cimports.maintainer.edges._source import NO_ORIGIN
from cython.cimports.maintainer.edges._timelines import Sighting, Timeline
from cython.cimports.maintainer.support._age_queue import AgeQueue
from cython.cimports.maintainer.support._buffer import Buffer


class Timelines:
    """A pool of sightings, each of which is in one `Timeline`. The owner keeps the timelines.

    A sighting is known by its *place* in the pool. Place 0 ends a list, and may be written but is
    never used. If the pool is `timed`, it can find its oldest sighting.
    """

    def __init__(self, timed: cython.bint) -> None:
        self._sightings = Buffer(cython.sizeof(Sighting), huge=True)
        self.end, self.first_free = 1, 0
        self.timed, self.ages = timed, AgeQueue()
        self.reserve()

    def reserve(self) -> cython.int:
        """Make room to `add` one sighting. Pointers to sightings are no longer valid after it."""
        if self.end == 0x7FFFFFFF:
            with cython.gil:
                raise MemoryError("a source remembers at most two billion records")
        room = self._sightings.reserve(self.end + 1, min(self.end, self._sightings.capacity))
        self.sightings = cython.cast(cython.pointer[Sighting], room)
        if not self.timed:
            return 0
        if self.ages.size() // 2 > self.end:  # the queue is mostly stale
            self.ages.clear()
            for place in range(1, self.end):
                if self.sightings[place].u:
                    self.ages.stragglers.push(self.sightings[place].time, place)
        return self.ages.reserve(1)

    def add(self, line: cython.pointer[Timeline], sighting: Sighting) -> cython.int:
        """Put a sighting in a timeline, and return its place."""
        sightings, place = self.sightings, self.first_free or self.end
        if self.first_free:
            self.first_free = sightings[place].newer
        else:
            self.end += 1
        sighting.older, sighting.newer = line.newest, 0
        while sighting.older and sightings[sighting.older].time > sighting.time:
            sighting.older, sighting.newer = sightings[sighting.older].older, sighting.older
        sightings[place] = sighting
        sightings[sighting.older].newer = sightings[sighting.newer].older = place
        if not sighting.older:
            line.oldest = place
        if not sighting.newer:
            line.newest = place
        line.size += 1
        if self.timed:
            self.ages.push(sighting.time, place)
        return place

    def remove(self, line: cython.pointer[Timeline], place: cython.int) -> None:
        """Take a sighting out of its timeline, and free its place."""
        sightings = self.sightings
        older, newer = sightings[place].older, sightings[place].newer
        sightings[older].newer, sightings[newer].older = newer, older
        if not older:
            line.oldest = newer
        if not newer:
            line.newest = older
        line.size -= 1
        sightings[place].u, sightings[place].newer = 0, self.first_free
        self.first_free = place

    def due(self, cutoff: cython.longlong) -> cython.int:
        """Return the place of the oldest sighting if it is at or before `cutoff`, or else 0.

        It stays at the front of `ages` until it is removed or popped.
        """
        while (first := self.ages.oldest()) and first.rank <= cutoff:
            if self.sightings[first.item].u and self.sightings[first.item].time == first.rank:
                return first.item
            self.ages.pop()
        return 0

    def forget_records(self, keeps_times: cython.bint) -> None:
        """Erase what only evidence needs: the origins and, unless `keeps_times`, the times."""
        for place in range(1, self.end):
            self.sightings[place].origin = self.sightings[place].earlier = NO_ORIGIN
            if not keeps_times:
                self.sightings[place].time = 0

    def copy(self) -> Timelines:
        """Return a copy of the sightings as they are now, for `columns` to read at leisure."""
        copy: Timelines = Timelines(timed=False)
        copy.end = self.end
        copy.reserve()
        with cython.nogil:
            memcpy(copy.sightings, self.sightings, self.end * cython.sizeof(Sighting))
        return copy

    def columns(self, start: cython.int, stop: cython.int) -> tuple[Any, Any]:
        """Return the timelines whose oldest sighting has a place in this range, each oldest first.

        The first array has a row of `u`, `v` and the subject for each sighting. The second has its
        time, origin, earlier origin and count.
        """
        vertices = Buffer(cython.sizeof(cython.int))
        numbers = Buffer(4 * cython.sizeof(cython.longlong))
        count: cython.Py_ssize_t = 0
        with cython.nogil:
            for first in range(max(start, 1), min(stop, self.end)):
                place: cython.int = first
                if not self.sightings[first].u or self.sightings[first].older:
                    continue
                while place:
                    one = self.sightings + place
                    ends = cython.cast(cython.p_int, vertices.reserve(3 * count + 3, 3 * count))
                    ends += 3 * count
                    ends[0], ends[1], ends[2] = one.u, one.v, one.subject
                    row = cython.cast(cython.p_longlong, numbers.reserve(count + 1, count))
                    row += 4 * count
                    row[0], row[1], row[2], row[3] = one.time, one.origin, one.earlier, one.count
                    place, count = one.newer, count + 1
        return vertices.as_array(np.int32, 3 * count).reshape(-1, 3), numbers.as_table(count)
