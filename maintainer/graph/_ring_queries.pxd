from maintainer.graph._graph cimport Graph


cdef object describe(Graph graph, int slot)
cdef int _slot_of(Graph graph, long long number) except -1
cdef object _members_of(Graph graph, int slot)
cdef object _page(Graph graph, int slot, object chosen, object cursor)
