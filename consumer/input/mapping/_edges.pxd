cimport cython

from consumer.input.formats._tape cimport Tape
from consumer.input.mapping._field cimport Field, Nodes
from consumer.input.mapping._sides cimport Side
from consumer.values._event_writer cimport Span


@cython.final
cdef class EdgeFinder:
    cdef list sides              # two Sides for each edge in turn
    cdef list filters            # a Filter for each --where
    cdef list edge_filters       # for each edge, a list of the Filters after its `if`
    cdef bint has_edge_filters
    cdef list item_filters       # those that go into a list, for the edge that is being read
    cdef Side graph_side         # None without --graph-field
    cdef bint has_default_sides  # --edge was not given
    cdef bint edges_once         # as in the rules
    cdef bint needs_sides        # as `read` was told
    cdef bint lacks_a_side       # the edge that is being read has met a null or absent side
    cdef object refused_graphs   # by a graph's name, the reason to reject its records; or None
    cdef Nodes items             # the values that `_pair_all` pairs
    cdef bytearray _ends         # owns the memory of `ends`
    cdef Span* ends              # edge i is from ends[2 * i] to ends[2 * i + 1]
    cdef Span graph
    cdef Py_ssize_t count, absent, text_size   # `text_size` is the bytes of all the ids in `ends`

    cdef int read(self, Tape tape, int row, bint needs_sides) except -1
    cdef Span lone_vertex(self, Tape tape, int row) except *
    cdef bint has_a_pair(self, Tape tape, int row) except -1
    cdef bint is_whole(self, Tape tape, int row) except -1
    cdef int read_graph(self, Tape tape, int row) except -1
    cdef bint _row_passes(self, Tape tape, int row, list filters) except -1
    cdef bint _items_pass(self, Tape tape, int row) except -1
    cdef int _pair(self, Tape tape, int row, Side u, Side v) except -1
    cdef int _pair_all(self, Tape tape, int row, Side u, Side v) except -1
    cdef int _gather(self, Tape tape, int row, Field field) except -1
    cdef bint _is_list_to_read(self, Tape tape, int node, Field field) noexcept
    cdef bint _gives_no_edge(self, Tape tape, int first, int second) noexcept
    cdef Span _id(self, Tape tape, int node, Side side) except *
    cdef int _add(self, Span u, Span v) except -1
    cdef int _drop_repeats(self) except -1


cdef bint _is_only_white_space(Tape tape, int node) noexcept
