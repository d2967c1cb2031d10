from consumer.input.formats._tape cimport Tape
from consumer.input.mapping._field cimport Field


cdef Field unknown_field(Tape tape, int row, int key, list wanted, list ids)
cdef bint has_whole_rows(Tape tape, int source) except -1
cdef bint _is_whole(Tape tape, int row, int key, list ids) except -1
