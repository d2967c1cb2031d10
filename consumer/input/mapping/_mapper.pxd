cimport cython

from consumer.input.formats._framing cimport Framing
from consumer.input.formats._tape cimport Format, Tape
from consumer.input.mapping._changes cimport Change, ChangeReader
from consumer.input.mapping._edges cimport EdgeFinder
from consumer.input.mapping._events cimport EventMaker
from consumer.input.mapping._tags cimport Tagger
from consumer.values._event_writer cimport Span


@cython.final
cdef class Mapper:
    cdef Format format
    cdef Framing framing        # `format` again if it is a Framing, and otherwise None
    cdef Tape tape
    cdef readonly ChangeReader changes
    cdef EdgeFinder edges
    cdef EventMaker maker
    cdef Tagger tagger          # None unless features are wanted
    cdef readonly dict fields   # the Field of each Path
    cdef readonly list filters  # a Filter for each test, of any flag
    cdef list removal_filters   # those of --remove-where
    cdef readonly dict forms    # each Form of --normalize, by the prefix of its ids
    cdef object times           # the TimeStyle, for the filters
    cdef bint reads_key
    cdef list header_names      # as bytes, the headers that paths lead into
    cdef list header_columns    # in this batch's `header_spans`, the column of each, or -1
    cdef const long long* header_row   # this record's row of `header_spans`
    cdef const unsigned char* data     # this batch's buffer
    cdef list itemized          # the Fields that, under a list, make each item a change of its own
    cdef object missing         # the words that stand for null
    cdef bint debezium, names_tables   # `names_tables`: a change may say which table it is of

    cdef int _root(self, Span value, Span header) except -2
    cdef int _record(self, Span value, Span header) except -1
    cdef int _add_key_and_headers(self) except -1
    cdef bint _removes(self, int row) except -1
    cdef int _event(self, int node) except -1
    cdef int _each_item(self, Change change) except -1
    cdef Change _change(self, int node) except *
