cimport cython

from maintainer.ids._id_columns cimport Id
from maintainer.ids._vertex_ids cimport VertexIds
from maintainer.support._int_list cimport IntList


cdef enum:
    LONGEST_ADDRESS = 64   # bytes in the text of an address
    LONGEST_TYPE = 200     # bytes in the type before an address, with its colon

# Where an id must have an affix.
cdef enum:
    AT_START, AT_END, ANYWHERE


@cython.final
cdef class Affixes:
    cdef VertexIds table   # numbers the affixes
    # The distinct lengths of the affixes; and by number, whether having the affix is enough.
    cdef IntList lengths, always_matches
    cdef IntList hits      # by number: whether having the affix has been enough for some id
    cdef list globs        # by number: a list of globs, or the regular expression made from them
    cdef list unmatched    # by number: the globs that no id has matched yet
    cdef set explained     # ids that have been tried on those
    cdef int where         # AT_START, AT_END or ANYWHERE

    cdef int matches(self, Id name) except -1 nogil
    cdef int _matches_anywhere(self, Id name) except -1 nogil
    cdef int _matches_by_any_affix(self, Id name) except -1
    cdef int _matches_a_glob(self, int affix, Id name) except -1


@cython.final
cdef class Matcher:
    cdef VertexIds whole_ids, networks
    cdef Affixes prefixes, suffixes, middles
    cdef IntList network_bits   # the distinct prefix lengths of the networks
    cdef IntList id_hits, network_hits   # by number: whether some id has matched it

    cdef int matches(self, Id name, bint scoped) except -1 nogil
    cdef int _is_in_a_network(self, Id name) except -1 nogil
    cdef int _is_address_in_a_network(self, Id name, int start) except -1 nogil


cdef object _as_mask(IntList flags)
cdef int _enter(VertexIds table, bytes text) except -1
cdef bint _is_lax_address(const char* text, int size) noexcept nogil


cdef extern from "arpa/inet.h" nogil:
    int inet_pton(int family, const char* text, void* address)
    const int AF_INET
    const int AF_INET6

cdef extern from "stdio.h" nogil:
    int snprintf(char* text, size_t size, const char* format, ...)
