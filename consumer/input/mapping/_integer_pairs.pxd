from consumer.values._event_writer cimport Span


cdef bint _read_pair(Span line, unsigned char delimiter, long long* pair) noexcept nogil
