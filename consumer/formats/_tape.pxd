cimport cython

from consumer.records._event_writer cimport Span


cdef enum:
    NOTHING    # null
    BOOLEAN    # its text is true or false
    INTEGER    # its text, or its number where it has no text
    NUMERAL    # the text of any other number
    FLOAT      # `real`
    TIME       # its number, of `unit` nanoseconds each since the epoch
    DECIMAL    # its text is a big-endian integer, and its number the scale
    STRING
    CELL       # text from a table, which does not say what type it has
    BYTES
    OBJECT
    ARRAY

cdef enum:
    ABSENT = -1   # in place of a node

# What else is known of a node.
cdef enum:
    NO_MARK
    CHOSEN     # a list, of which the mapping is reading the item at `number`
    PARSED     # a string of JSON, whose root is at `number`
    LOCAL      # a time that names no zone
    SINGLE     # a float of 32 bits
    MISSING    # a null that was written as a word of --missing

cdef struct Node:
    Span name
    Span text
    long long number
    long long unit
    double real
    int end          # the node after this one's members or items
    char kind
    char mark
    char implied     # the record leaves it out, and its schema gives it a value
    char fallback    # for a null, the kind of the value that tests take it for, or NOTHING


@cython.final
cdef class Tape:
    cdef bytearray _nodes
    cdef list _rooms
    cdef Node* nodes
    cdef int count, capacity
    cdef unsigned char* free
    cdef Py_ssize_t left, steps
    cdef int outer       # where fields are looked for that a row lacks, or ABSENT
    cdef bint is_second_look   # the record has been read before, so it is not counted again
    cdef bint is_loose   # other bytes would give the same nodes, so they may be no such format

    cdef int clear(self) except -1
    cdef int grow(self) except -1
    cdef unsigned char* room(self, Py_ssize_t size) except NULL
    cdef Span keep(self, bytes text) except *
    cdef Span joined(self, Span first, Span second) except *
    cdef Span text_of(self, int node) except *
    cdef long long integer_of(self, int node, long long otherwise) noexcept
    cdef object value(self, int node)


cdef class Format:
    cdef int read(self, Tape tape, Span data) except -2


cdef extern from "string.h" nogil:
    int memcmp(const void* a, const void* b, size_t size)
    size_t strlen(const char* text)

cdef inline int add(Tape tape, int kind, Span name) except -1:
    """A new node. Pointers to the others may no longer hold."""
    if tape.count == tape.capacity:
        tape.grow()
    cdef Node* node = tape.nodes + tape.count
    tape.count += 1
    node.name, node.kind, node.end = name, kind, tape.count
    node.mark, node.implied, node.fallback = NO_MARK, False, NOTHING
    node.text.start, node.text.size = NULL, 0
    return tape.count - 1

cdef inline bint same(Span a, Span b) noexcept:
    cdef Py_ssize_t i
    if a.size != b.size:
        return False
    for i in range(a.size):
        if a.start[i] != b.start[i]:
            return False
    return True

cdef inline Span literal(const char* text) noexcept:
    return Span(<const unsigned char*>text, strlen(text))

cdef inline Span span_of(bytes text) noexcept:
    return Span(<const unsigned char*><const char*>text, len(text))

cdef inline int member(Tape tape, int node, Span name) noexcept:
    """An object's member of that name, or the last if it has several."""
    cdef int found = ABSENT, at = node + 1
    if node != ABSENT and tape.nodes[node].kind == OBJECT:
        while at < tape.nodes[node].end:
            if same(tape.nodes[at].name, name):
                found = at
            at = tape.nodes[at].end
    return found

cdef inline bint starts_json(Span text) noexcept:
    return text.size > 1 and text.start[0] in b"{["

cdef inline int kind_of(Tape tape, int node) noexcept:
    return NOTHING if node == ABSENT else tape.nodes[node].kind


cdef Py_ssize_t character_size(const unsigned char* at, const unsigned char* end) noexcept
cdef int require_utf8(Span text) except -1
cdef int require_depth(int depth) except -1
