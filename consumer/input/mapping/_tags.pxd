cimport cython

from consumer.input.formats._tape cimport Tape
from consumer.input.mapping._field cimport Field
from consumer.values._event_writer cimport Span


cdef enum:
    LONGEST_KEY = 100_000   # bytes; a longer key is cut, so that its feature record still fits


@cython.final
cdef class Tagger:
    cdef Field field   # that of --feature-id, or None
    cdef bytearray text
    cdef Py_ssize_t size
    cdef object table
    cdef long long[:, ::1] spans
    cdef long long* row   # the current record's row of `spans`

    cdef int begin_batch(self, Py_ssize_t records) except -1
    cdef int begin_record(self, Py_ssize_t record, Span key) except -1
    cdef int read_id(self, Tape tape, int row) except -1
    cdef object finish(self, Py_ssize_t records)
    cdef int _keep(self, long long* span, Span text) except -1
