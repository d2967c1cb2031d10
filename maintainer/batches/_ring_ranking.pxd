from maintainer.edges._ignore cimport Matcher
from maintainer.graph._graph cimport Graph


cdef enum:
    LONGEST_TYPE = 30   # bytes; what stands before a later colon is not taken for a type


cdef int _count_watched(Graph graph, int slot, Matcher watch, bint scoped) except -1
cdef dict _count_types(Graph graph, int slot, bint scoped)
