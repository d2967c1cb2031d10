cimport cython


@cython.final
cdef class Lock:
    cdef cython.pymutex mutex
    cdef long owner   # the id of the thread that holds it, or 0

    cdef int acquire(self) except -1
    cdef void release(self) noexcept
