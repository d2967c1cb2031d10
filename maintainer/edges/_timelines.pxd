cimport cython

from maintainer.support._age_queue cimport AgeQueue
from maintainer.support._buffer cimport Buffer


# One record's word that `u` and `v` belong together: an insert, a meeting, or an action of the
# actor `u` on the object `v`.
cdef struct Sighting:
    long long time
    long long origin
    long long earlier   # for a meeting, the origin of the other record; otherwise NO_ORIGIN
    long long count     # how many inserts it stands for
    int u               # 0 in a place that is free
    int v
    int subject         # for a meeting, the object, if that is needed; otherwise 0
    int older           # the places of its neighbours in its timeline, or 0
    int newer

# A list of sightings in the order of their times. Among equal times, the last to come is newest.
cdef struct Timeline:
    int oldest
    int newest
    int size


@cython.final
cdef class Timelines:
    cdef Buffer _sightings
    cdef Sighting* sightings
    # The first place that was never used, and the head of a list of freed places.
    cdef int end, first_free
    cdef bint timed
    cdef AgeQueue ages   # if timed: the places, oldest first

    cdef int reserve(self) except -1 nogil
    cdef int add(self, Timeline* line, Sighting sighting) noexcept nogil
    cdef void remove(self, Timeline* line, int place) noexcept nogil
    cdef int due(self, long long cutoff) noexcept nogil
    cdef void forget_records(self, bint keeps_times) noexcept nogil
    cdef Timelines copy(self)
