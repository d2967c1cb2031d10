cimport cython

from maintainer.support._buffer cimport Buffer


# An id: an integer, or a string whose UTF-8 bytes are borrowed. It is two words, so that it travels
# in registers: a copy through the stack waits for every earlier store. Cython does not know of the
# union, so only `integer_id` and `text_id` may make one.
cdef extern from *:
    """
    typedef struct { union { long long number; const char *text; }; Py_ssize_t length; } Id;
    """
    ctypedef struct Id:
        long long number    # if `length` is negative
        const char* text    # otherwise
        Py_ssize_t length   # of the text, in bytes

# Pointers into the arrays of an `Ids` column.
cdef struct IdColumn:
    const long long* keys   # for each row, the integer, or the string's offset in `text`
    const int* lengths      # for each row, the string's bytes or -1; NULL if all are integers
    const char* text


cdef inline Id integer_id(long long number) noexcept nogil:
    cdef Id name
    name.number, name.length = number, -1
    return name

cdef inline Id no_id() noexcept nogil:
    """Return a filler for an id that does not matter, such as an unused key of a `Sorter`."""
    return integer_id(0)

cdef inline Id text_id(const char* text, Py_ssize_t length) noexcept nogil:
    cdef Id name
    name.text, name.length = text, length
    return name

cdef inline Id id_at(const IdColumn* column, Py_ssize_t row) noexcept nogil:
    """Return the id in one row of a column. A string borrows the column's text."""
    if column.lengths == NULL or column.lengths[row] < 0:
        return integer_id(column.keys[row])
    return text_id(column.text + column.keys[row], column.lengths[row])


@cython.final
cdef class IdWriter:
    cdef Buffer keys, lengths, text   # as in IdColumn
    cdef Py_ssize_t count, text_size
    cdef bint has_text

    cdef int append(self, Id name) except -1 nogil
    cdef long long* extend(self, Py_ssize_t count) except NULL nogil
    cdef int _append_text(self, Id name) except -1 nogil
    cdef tuple finish(self)


cdef IdColumn view(object ids) except *
cdef int from_object(object value, Id* name) except -1
cdef object to_object(Id name)
