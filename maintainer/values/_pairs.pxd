cdef void _prefetch_pairs(list pairs, Py_ssize_t row) noexcept
