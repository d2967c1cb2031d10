cimport cython

from consumer.formats._framing cimport Framing
from consumer.formats._tape cimport Format, Tape
from consumer.mapping._changes cimport Change, ChangeReader
from consumer.mapping._edges cimport Edges
from consumer.mapping._events cimport EventMaker
from consumer.records._event_writer cimport Span


@cython.final
cdef class Mapper:
    cdef Format format
    cdef Framing framing
    cdef Tape tape
    cdef readonly ChangeReader changes
    cdef Edges edges
    cdef EventMaker maker
    cdef readonly dict fields
    cdef readonly list filters
    cdef list itemized
    cdef object missing
    cdef bint debezium, names_tables

    cdef int _root(self, Span value, Span header) except -2
    cdef int _record(self, Span value, Span header) except -1
    cdef int _event(self, int node) except -1
    cdef int _each_item(self, Change change) except -1
    cdef Change _change(self, int node) except *
