cimport cython

from maintainer.support._buffer cimport Buffer


cdef struct Id:
    long long number   # the id itself, if `length` is negative
    const char* text
    int length

cdef struct IdColumn:
    const long long* keys
    const int* lengths
    const char* text


cdef inline Id id_at(const IdColumn* column, Py_ssize_t row) noexcept nogil:
    if column.lengths == NULL or column.lengths[row] < 0:
        return Id(column.keys[row], NULL, -1)
    return Id(0, column.text + column.keys[row], column.lengths[row])


@cython.final
cdef class IdWriter:
    cdef Buffer keys, lengths, text
    cdef Py_ssize_t count, text_size
    cdef bint has_text

    cdef int append(self, Id name) except -1 nogil
    cdef long long* extend(self, Py_ssize_t count) except NULL nogil
    cdef int _append_text(self, Id name) except -1 nogil
    cdef tuple finish(self)


cdef IdColumn view(object ids) except *
cdef int from_object(object value, Id* name) except -1
cdef object to_object(Id name)
