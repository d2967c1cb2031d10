from maintainer.edges._edges cimport Edges


cdef int _check_vertices(Edges edges) except -1
cdef int _check_holds(Edges edges) except -1
