"""The actions that are still remembered. An object's *crowd* is its actors' latest actions."""

import cython
from cython.cimports.maintainer.edges._crowds import Deed, Role
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._timelines import Sighting, Timelines
from cython.cimports.maintainer.support._buffer import Buffer


class Crowds:
    """The crowd of each object, with no more than its `most` latest actions.

    A `TogetherSource` owns it. An action is a `Sighting` whose `u` is the actor and whose `v` is
    the object. Objects are numbered among the vertices, though they have no edges, and an action
    pins both its ids. Each action is also in a list of its actor's, by which an actor is removed.
    """

    def __init__(self, live: LiveEdges, most: cython.int) -> None:
        self.live, self.most = live, most
        self.pool = Timelines(timed=True)
        self._roles = Buffer(cython.sizeof(Role), huge=True)
        self._deeds = Buffer(cython.sizeof(Deed), huge=True)

    def reserve(self) -> cython.int:
        """Make room for as many ids as the graph has room for."""
        keep = min(self.live.graph.ids.end, self._roles.capacity)
        roles = self._roles.reserve(self.live.graph.capacity, keep)
        self.roles = cython.cast(cython.pointer[Role], roles)
        return 0

    def find(self, actor: cython.int, subject: cython.int) -> cython.int:
        """Return the place of an actor's action on an object, or 0 if none is remembered."""
        place = self.roles[subject].crowd.newest if self.roles[actor].first_action else 0
        while place and self.pool.sightings[place].u != actor:
            place = self.pool.sightings[place].older
        return place

    def remember(self, action: Sighting, replaced: cython.int) -> cython.int:
        """Add an action. `replaced` is what `find` gives for it, and stays if it is later."""
        if replaced and self.pool.sightings[replaced].time > action.time:
            return 0
        self.pool.reserve()
        deeds = self._deeds.reserve(self.pool.end + 1, min(self.pool.end, self._deeds.capacity))
        self.deeds = cython.cast(cython.pointer[Deed], deeds)
        self.live.pin(action.u)
        self.live.pin(action.v)
        crowd, actor = cython.address(self.roles[action.v].crowd), self.roles + action.u
        place = self.pool.add(crowd, action)
        self.deeds[place] = Deed(previous=0, next=actor.first_action)
        self.deeds[actor.first_action].previous = place
        actor.first_action = place
        if replaced or crowd.size > self.most:
            self.forget(replaced or crowd.oldest)
        return 0

    def forget(self, place: cython.int) -> cython.int:
        actor, subject = self.pool.sightings[place].u, self.pool.sightings[place].v
        deed = self.deeds[place]
        self.deeds[deed.next].previous = deed.previous
        if deed.previous:
            self.deeds[deed.previous].next = deed.next
        else:
            self.roles[actor].first_action = deed.next
        self.pool.remove(cython.address(self.roles[subject].crowd), place)
        self.live.unpin(actor)
        return self.live.unpin(subject)

    def forget_until(self, cutoff: cython.longlong) -> cython.int:
        """Forget every action at or before this time."""
        while place := self.pool.due(cutoff):
            self.forget(place)
        return 0

    def forget_actor(self, actor: cython.int) -> cython.int:
        while place := self.roles[actor].first_action:
            self.forget(place)
        return 0
