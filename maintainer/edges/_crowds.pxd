cimport cython

from maintainer.edges._live cimport LiveEdges
from maintainer.edges._timelines cimport Sighting, Timeline, Timelines
from maintainer.support._buffer cimport Buffer


# What is remembered of one id.
cdef struct Role:
    Timeline crowd     # the actions on it, as an object
    int first_action   # the head of the list of its own actions, as an actor

# An action's neighbours in its actor's list.
cdef struct Deed:
    int previous
    int next


@cython.final
cdef class Crowds:
    cdef LiveEdges live
    cdef Timelines pool
    cdef int most   # the actions that an object keeps
    cdef Buffer _roles, _deeds
    cdef Role* roles   # by vertex
    cdef Deed* deeds   # by an action's place

    cdef int reserve(self) except -1 nogil
    cdef int find(self, int actor, int subject) noexcept nogil
    cdef int remember(self, Sighting action, int replaced) except -1 nogil
    cdef int forget(self, int place) except -1 nogil
    cdef int forget_until(self, long long cutoff) except -1 nogil
    cdef int forget_actor(self, int actor) except -1 nogil
