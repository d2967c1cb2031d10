from consumer.formats._tape cimport Tape


cdef int payload_of(Tape tape, int root, bint types) except -1
cdef int _type(Tape tape, int node, int schema) except -1
