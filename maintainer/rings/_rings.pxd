cimport cython

from maintainer.ids._id_columns cimport Id
from maintainer.ids._sorting cimport Sorter
from maintainer.ids._types cimport Limits
from maintainer.ids._vertex_ids cimport VertexIds
from maintainer.rings._forest cimport Forest
from maintainer.rings._parts cimport Parts
from maintainer.rings._log cimport Record, RingLog
from maintainer.support._buffer cimport Buffer
from maintainer.support._int_list cimport IntList


cdef enum:
    NOWHERE = -1   # a slot that no vertex is in

# The identity of one of the forest's parts. It has the same slot as the part.
cdef struct Ring:
    long long number   # its id, or 0 for a part that is too small
    long long time     # the time of the event that last changed its members
    int touched        # while an event is settled, its place in `turnovers` plus one; otherwise 0

# What an event did to one slot: to the ring that was in it, and to the part that is in it now.
cdef struct Turnover:
    int slot
    int first_out, departures   # the list of the moves out of the slot, and its length
    int first_in, arrivals      # the same for the moves into it
    int overlap, least          # members shared with the old ring in hand: how many, and the least
    int heir, mainly_into       # the slots that the ring's id, and most of its members, went to
    int ancestor, mainly_from   # the slots that the part's id, and most of its members, came from
    bint is_ring                # whether the part is large enough now
    long long number, time      # what the slot's Ring will hold after the event


@cython.final
cdef class Rings:
    cdef Forest forest
    cdef Parts parts
    cdef VertexIds ids
    cdef RingLog log
    cdef Limits min_size
    cdef Sorter sorter
    cdef IntList overlapping         # the slots that the members of one old ring are in now
    cdef Buffer _rings, _turnovers, _type_counts
    cdef Ring* rings                 # by slot
    cdef Turnover* turnovers         # one for each slot that this event has touched
    cdef int* type_counts            # for each slot, its members of each type that `min_size` names
    cdef int turnover_count, count   # `count` is the number of rings
    # The id of the next new ring, and the number and the time of the event that is being settled.
    cdef long long next_number, event, time

    cdef int reserve(self, int vertex_capacity, int vertex_end) except -1 nogil
    cdef int settle(self, long long event, long long time) except -1 nogil
    cdef int set_min_size(self, Limits min_size) except -1
    cdef int form_all(self, long long time) except -1 nogil
    cdef int dissolve_all(self, long long time) except -1 nogil
    cdef int adopt(self, long long number, int member, long long time) except -1 nogil
    cdef int log_same_members(self, int slot, long long event) except -1 nogil
    cdef bint is_large_enough(self, int slot) noexcept nogil
    cdef int _reserve_type_counts(self, Py_ssize_t keep) except -1 nogil
    cdef inline void _count_type(self, int vertex, int old_slot, int target) noexcept nogil
    cdef inline Turnover* _touch(self, int slot) noexcept nogil
    cdef inline Turnover* _turnover(self, int slot) noexcept nogil
    cdef void _group_moves(self) noexcept nogil
    cdef int _pass_ids_on(self) except -1 nogil
    cdef int _find_overlaps(self, Turnover* old) except -1 nogil
    cdef inline int _add_overlap(self, int slot, int count) except -1 nogil
    cdef inline int _lesser(self, int u, int v) noexcept nogil
    cdef int _log_changes(self) except -1 nogil
    cdef inline Record* _start_record(self, long long number, int kind) noexcept nogil
    cdef void _log_end(self, Turnover* old) noexcept nogil
    cdef void _log_part(self, Turnover* part) noexcept nogil
    cdef Py_ssize_t _list_leavers(self, Turnover* old, int heir) noexcept nogil
    cdef Py_ssize_t _list_joiners(self, Turnover* part, int ancestor) noexcept nogil
    cdef void _list_stayers(self, int slot) noexcept nogil
    cdef Py_ssize_t _list_members(self, int slot) noexcept nogil
    cdef Id _least_id(self, int slot) noexcept nogil
    cdef void _finish(self) noexcept nogil
