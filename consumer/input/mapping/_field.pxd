cimport cython

from consumer.input.formats._json cimport Parser
from consumer.input.formats._tape cimport Tape
from consumer.values._event_writer cimport Span


cdef enum:
    MAX_NAMES = 4   # the most aliases that a field has

cdef enum:
    ROW_ONLY, IN_KEY, IN_HEADERS


@cython.final
cdef class Field:
    cdef readonly object path
    cdef readonly bint was_found       # some record has had it
    cdef bint stopped_at_list          # the last `find` returned a list that the path goes on into
    cdef list encoded, missing         # the bytes that `names` borrows; the words of --missing
    cdef Span names[MAX_NAMES]
    cdef int name_count
    cdef unsigned long long initials   # a bit for the first letter of each name, in either case
    cdef bint exact, unwraps           # `exact`: it has one name or path, and not aliases
    cdef Parser parser                 # for strings of JSON that the path goes into
    cdef list parts                    # the Fields of a composite id, or none
    cdef int origin                    # where else to look, if the row lacks the field
    cdef Span inner                    # the path within the key or the headers

    cdef int find(self, Tape tape, int row) except -2
    cdef int _in_row(self, Tape tape, int row) except -2
    cdef int _joined(self, Tape tape, int row) except -2
    cdef int _by_alias(self, Tape tape, int row) noexcept
    cdef int _follow(self, Tape tape, int node, Span rest) except -2
    cdef int _in_object(self, Tape tape, int node, Span rest) except -2
    cdef int _in_text(self, Tape tape, int node, Span rest) except -2
    cdef int _blank_if_missing(self, Tape tape, int node) except -1


@cython.final
cdef class Nodes:
    cdef bytearray _items   # owns the memory of `items`
    cdef int* items
    cdef Py_ssize_t count

    cdef int append(self, int node) except -1


cdef bint is_empty(Tape tape, int node) noexcept
cdef bint choose_next(Tape tape, int node) except -1
cdef int unwrapped_member(Tape tape, int node, Span name) noexcept
cdef bint same_letters(Span text, Span lower) noexcept
cdef bint _is_union(Tape tape, int node, bint at_the_end) noexcept
cdef unsigned long long _initial(Span name) noexcept
