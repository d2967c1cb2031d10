from maintainer.edges._edges cimport Edges
from maintainer.edges._tally cimport Tally


cdef int _check_vertices(Edges edges) except -1
cdef int _check_tallies(Edges edges) except -1
cdef Tally _tally_of(object source)
cdef int _check_holds(Edges edges) except -1
