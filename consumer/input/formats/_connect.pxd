from consumer.input.formats._tape cimport Tape


cdef int payload_of(Tape tape, int root, bint applies_schema) except -1
cdef int _apply_schema(Tape tape, int node, int schema) except -1
