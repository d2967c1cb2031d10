cimport cython

from consumer.formats._tape cimport Format, Tape
from consumer.mapping._changes cimport Change, ChangeReader
from consumer.mapping._edges cimport Edges
from consumer.mapping._field cimport Field
from consumer.mapping._row_keys cimport RowKeys
from consumer.mapping._times cimport TimeReader
from consumer.records._event_writer cimport EventWriter, Span


# The numbers of maintainer.Op.
cdef enum:
    INSERT, REMOVE, REMOVE_VERTEX, EXPIRE, TICK, ROW, ROW_EDGE, TRUNCATE, NEW_ROW, EDGE_ROW


@cython.final
cdef class Mapper:
    cdef Format format
    cdef Tape tape
    cdef ChangeReader changes
    cdef Edges edges
    cdef RowKeys keys
    cdef TimeReader times, stamps
    cdef Field ts
    cdef EventWriter writer
    cdef readonly dict fields
    cdef readonly list filters
    cdef bint rows, debezium, has_row_id, timed_by_row, windowed
    cdef long long latest, no_time, clockless
    cdef int record
    cdef Span row_in_hand

    cdef int _record(self, Span value, Span key) except -1
    cdef int _item(self, int node, Span name) except -1
    cdef int _tombstone(self, Span name, Span key) except -1
    cdef int _as_row(self, Change change, Span name, long long time) except -1
    cdef int _as_edges(self, Change change, long long time) except -1
    cdef int _old_edges(self, Change change, long long time) except -1
    cdef long long _time(self, Change change) except? 0
    cdef int _write_edges(self, int op, long long time) except -1
