from consumer.input.formats._tape cimport Tape


cdef bint is_placeholder(Tape tape, int node) noexcept
cdef bint is_blank(Tape tape, int node) except -1
