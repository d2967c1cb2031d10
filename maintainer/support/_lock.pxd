cimport cython


@cython.final
cdef class Lock:
    cdef cython.pymutex mutex
    cdef long owner

    cdef int acquire(self) except -1
    cdef void release(self) noexcept
