cimport cython


@cython.final
cdef class Buffer:
    cdef void* data
    cdef Py_ssize_t item_size, capacity   # in bytes, and in items
    cdef bint huge, brief

    cdef void* reserve(self, Py_ssize_t count, Py_ssize_t keep) except NULL nogil
    cdef void discard(self, Py_ssize_t keep) noexcept nogil
    cdef void release(self) noexcept nogil
    cdef void swap(self, Buffer other) noexcept nogil
    cdef inline Py_ssize_t _size(self) noexcept nogil
    cdef object as_array(self, object dtype, Py_ssize_t count)
    cdef object as_table(self, Py_ssize_t count)


cdef void* address_of(object array, object dtype, Py_ssize_t count) except? NULL
