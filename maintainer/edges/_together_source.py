"""The kind of source that joins two actors when they act on the same object at about one time."""

from typing import Any

import cython
from cython.cimports.maintainer.edges._crowds import Crowds
from cython.cimports.maintainer.edges._earned_source import EarnedSource
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._source import INSERT, NEVER, NO_ORIGIN
from cython.cimports.maintainer.edges._timelines import Sighting
from cython.cimports.maintainer.support._platform import prefetch

from maintainer.values.rules import MAX_ACTION_TIME


class TogetherSource(EarnedSource):
    """A source whose events are actions. Each *meeting* of two actors is a sighting of their edge.

    An object keeps two actions more than `max_crowd`. One may be the actor's own, and the other
    shows whether the limit has cut anyone off.
    """

    def __init__(self, live: LiveEdges, number: cython.int, kind: Any) -> None:
        super().__init__(live, number, kind)
        self.has_actions = True
        self.within, self.grace = kind.together.within, kind.together.grace
        self.max_crowd = kind.together.max_crowd
        self.crowds = Crowds(live, self.max_crowd + 2)
        self.clock = -MAX_ACTION_TIME
        self.meetings = self.cuts = 0

    def act(self, action: Sighting, now: cython.longlong, cutoff: cython.longlong) -> cython.int:
        """Let an actor meet an object's crowd, the latest first, and remember the action.

        `now` is event time. A meeting at or before `cutoff` has already left the window. Return
        whether the action is late, which means that it may have missed a meeting.
        """
        self.clock = max(self.clock, now)
        forgotten = self.clock - self.within - self.grace
        self.crowds.forget_until(forgotten)
        if not self.has_evidence:
            action.origin = NO_ORIGIN
        place = self.crowds.roles[action.v].crowd.newest
        others: cython.int = 0
        while place and self.crowds.pool.sightings[place].time >= action.time - self.within:
            other = self.crowds.pool.sightings[place]
            place = other.older
            if other.u == action.u:
                continue
            if others == self.max_crowd:
                self.cuts += 1
                break
            others += 1
            if other.time <= action.time + self.within:
                self._meet(action, other, cutoff)
        if action.time > forgotten:
            self.crowds.remember(action, self.crowds.find(action.u, action.v))
        return action.time <= max(self.clock - self.grace, cutoff)

    def _meet(self, action: Sighting, other: Sighting, cutoff: cython.longlong) -> cython.int:
        """Count a meeting, at the time of its later action. Report the edge, if it is new."""
        meeting = action
        meeting.v, meeting.earlier = other.u, other.origin
        if other.time > action.time:
            meeting.time, meeting.origin, meeting.earlier = other.time, other.origin, action.origin
        meeting.subject = action.v if self.tally.least > 1 else 0
        self.meetings += 1
        if meeting.time > cutoff and self.sight(meeting):
            self.live.report(self.number, INSERT, meeting.u, meeting.v, meeting.time)
        return 0

    def load_action(self, action: Sighting) -> cython.int:
        """Store an action from a snapshot."""
        is_full = self.crowds.roles[action.v].crowd.size == self.crowds.most
        if is_full or self.crowds.find(action.u, action.v):
            raise ValueError("an object has more actions than it can keep")
        return self.crowds.remember(action, replaced=0)

    # The methods of BaseSource

    def fetch(self, u: cython.int, v: cython.int) -> None:
        prefetch(self.crowds.roles + u)
        prefetch(self.crowds.roles + v)
        prefetch(self.live.pins + u)
        prefetch(self.live.pins + v)

    def reserve_vertices(self) -> cython.int:
        self.crowds.reserve()
        return EarnedSource.reserve_vertices(self)

    def reshape(self, is_alone: cython.bint, evidence: cython.bint) -> cython.int:
        if self.has_evidence and not evidence:
            self.crowds.pool.forget_records(keeps_times=True)
        return EarnedSource.reshape(self, is_alone, evidence)

    def withdraw(self, time: cython.longlong) -> cython.int:
        self.crowds.forget_until(NEVER)
        return EarnedSource.withdraw(self, time)

    def forget_edges(
        self, vertex: cython.int, neighbours: cython.p_int, count: cython.Py_ssize_t
    ) -> cython.int:
        self.crowds.forget_actor(vertex)
        return EarnedSource.forget_edges(self, vertex, neighbours, count)
