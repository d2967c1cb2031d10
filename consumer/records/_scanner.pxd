cimport cython

from consumer.records._event_writer cimport EventWriter, Span


cdef enum:
    OP, U, V, TS, GRAPH, ROLES
cdef enum:
    DECLINED = -1
    UNKNOWN = -2
    MAX_WORDS = 16

cdef struct Word:
    Span text
    int meaning

cdef struct Vocabulary:
    Word words[MAX_WORDS]
    int size


@cython.final
cdef class Scanner:
    cdef object spellings
    cdef Vocabulary names, ops
    cdef bint scoped
    cdef long long multiplier, divisor, latest, no_time
    cdef Py_ssize_t max_id_bytes, max_record_bytes, max_events
    cdef int remove_vertex
    cdef const unsigned char* at

    cdef bint _record(self, bytes value, EventWriter writer, int index) except -1
    cdef bint _event(self, EventWriter writer, int index) except -1
    cdef inline bint _take(self, unsigned char wanted) noexcept nogil
    cdef inline void _skip_space(self) noexcept nogil
    cdef inline Span _string(self) noexcept nogil
    cdef inline Span _integer(self) noexcept nogil
    cdef bint _skip_scalar(self) noexcept nogil


cdef int _learn(Vocabulary* vocabulary, list words) except -1
cdef int _meaning(Vocabulary* vocabulary, Span text) noexcept nogil
cdef bint _is_digit(unsigned char byte) noexcept nogil
