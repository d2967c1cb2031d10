cimport cython

from consumer.input.formats._tape cimport Tape
from consumer.values._event_writer cimport Span


@cython.final
cdef class TimeReader:
    cdef object unit_name, pattern, zone   # --ts-unit, --ts-format and --ts-zone, or None
    # `unit` is in nanoseconds. `last_minute` is the last local minute that was looked up in the
    # zone, and `last_shift` is the milliseconds that take it to UTC.
    cdef long long unit, no_time, latest, last_minute, last_shift

    cdef long long read(self, Tape tape, int node) except? 0
    cdef long long _in_zone(self, long long wall_time) except? 0
    cdef long long _of_number(self, Span text) noexcept


cdef long long _scaled(long long count, long long unit, long long latest) noexcept
cdef long long _of_iso(Span text, bint* is_local) noexcept
cdef long long _of_date(const unsigned char* at) noexcept
cdef int _two_digits(const unsigned char* at) noexcept
