cpdef bint lie_within(const long long[:, :] spans, Py_ssize_t size) noexcept
cpdef tuple gathered(object data, object spans)
