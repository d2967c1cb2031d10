cdef struct Neighbours:
    int* items
    int size
    int capacity


cdef class System:
    cdef list buffers
    cdef Neighbours* lists
    cdef int* core
    cdef int end
    cdef long long visited
    cdef readonly long long promoted, index_bytes

    cdef void* array(self, Py_ssize_t item_size, bint is_index) except NULL
    cdef int peel(self, int heuristic, int* order, int* remaining) except -1
    cdef int link(self, int u, int v) except -1 nogil
    cdef void unlink(self, int u, int v) noexcept nogil
    cdef int find_demoted(self, int u, int v, int* mcd, int* demoted) noexcept nogil
    cdef void inserted(self, int u, int v) noexcept nogil
    cdef void removed(self, int u, int v) noexcept nogil


cdef long long _rank(int heuristic, int v, int* remaining, int step) noexcept nogil
