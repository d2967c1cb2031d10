from benchmarks.baselines._system cimport System
from maintainer.cores._order cimport KOrder


cdef struct Node:
    int children[2]
    int parent
    int size


cdef class Sequences:
    cdef long long key(self, int v) noexcept nogil
    cdef int last(self, int k) noexcept nogil
    cdef void take(self, int v, int k) noexcept nogil
    cdef void put(self, int v, int k, int after) noexcept nogil


cdef class Labels(Sequences):
    cdef KOrder order

    cdef long long key(self, int v) noexcept nogil
    cdef int last(self, int k) noexcept nogil
    cdef void take(self, int v, int k) noexcept nogil
    cdef void put(self, int v, int k, int after) noexcept nogil


cdef class Treaps(Sequences):
    cdef Node* nodes
    cdef int* roots

    cdef long long key(self, int v) noexcept nogil
    cdef int last(self, int k) noexcept nogil
    cdef void take(self, int v, int k) noexcept nogil
    cdef void put(self, int v, int k, int after) noexcept nogil
    cdef void _lift(self, int v, int k) noexcept nogil
    cdef void _replace(self, int old, int new, int k) noexcept nogil
    cdef void _resize_ancestors(self, int v, int change) noexcept nogil
