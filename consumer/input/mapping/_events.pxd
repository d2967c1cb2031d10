cimport cython

from consumer.input.formats._tape cimport Tape
from consumer.input.mapping._changes cimport Change
from consumer.input.mapping._edges cimport EdgeFinder
from consumer.input.mapping._field cimport Field
from consumer.input.mapping._row_keys cimport RowKeys
from consumer.input.mapping._times cimport TimeReader
from consumer.values._event_writer cimport EventWriter, Span


@cython.final
cdef class EventMaker:
    cdef Tape tape
    cdef EdgeFinder edges
    cdef RowKeys keys
    cdef TimeReader times, stamps   # for a row's own time, and for an envelope's
    cdef Field ts
    cdef EventWriter writer
    # Lists of Fields: the sides, --row-id and the graph; those in a row's name; those in a --where.
    cdef list ids, naming, tested
    # `is_scoped`: a row's name includes its graph's. `timed_by_row`: --ts-field was given.
    cdef bint rows, debezium, has_row_id, is_scoped, timed_by_row, windowed, has_seen_an_envelope
    cdef long long latest, no_time, clockless   # a time after `latest` is rejected
    cdef Span key, key_header, key_name         # the record's key, and the row name that it gives

    cdef void begin_record(self, Span key, Span header) noexcept
    cdef int read_key(self) except -1
    cdef int tombstone(self) except -1
    cdef int add(self, Change change) except -1
    cdef int _as_row(self, Change change, Span name, long long time) except -1
    cdef Span _name_of(self, int row) except *
    cdef Span _former_name(self, Change change) except *
    cdef int _end_row(self, Span name, long long time) except -1
    cdef int _as_edges(self, Change change, long long time) except -1
    cdef int _old_edges(self, Change change) except -1
    cdef int _require_known(self, Change change, list wanted) except -1
    cdef long long _time(self, Change change) except? 0
    cdef int _require_past(self, long long time) except -1
    cdef int _write_edges(self, int op, long long time) except -1


cdef int _old_values(Tape tape, int row) noexcept
