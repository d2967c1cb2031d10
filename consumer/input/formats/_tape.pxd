cimport cython

from consumer.values._event_writer cimport Span


# The kinds of node, and where each keeps its value. The order matters: the mapping tests for
# STRING and all that follow it with one comparison.
cdef enum:
    NOTHING    # null
    BOOLEAN    # `text` is true or false
    INTEGER    # in `text`, or in `number` if the format is binary and gave no text
    NUMERAL    # any other number that was written out, in `text`
    FLOAT      # a binary float, in `real`
    TIME       # `number` units since the epoch, each of `unit` nanoseconds
    DECIMAL    # `text` is a big-endian integer, and `number` is the scale
    STRING     # `text` is valid UTF-8
    CELL       # text from a table, which does not say what type it has
    BYTES
    OBJECT
    ARRAY

cdef enum:
    ABSENT = -1   # in place of a node's index, when there is no such node

# A node's mark, which says what else is known of it.
cdef enum:
    NO_MARK
    CHOSEN     # a list, of which the mapping is reading the item at `number`
    PARSED     # a string of JSON, whose root is at `number`
    LOCAL      # a time that names no zone
    SINGLE     # a float of 32 bits
    MISSING    # a null that was written as a word of --missing
    JOINED     # an object that stands for a composite id; each member's `number` is a part's node

cdef struct Node:
    Span name        # its name in the object that holds it; empty for an array's item
    Span text        # the kind says which of these four hold the value
    long long number
    long long unit
    double real
    int end          # the index after this node's members or items, which is its next sibling's
    char kind
    char mark
    char implied     # the record leaves it out, and its schema gives it a value
    char fallback    # for a null, the kind of the zero that --where takes it for, or NOTHING


@cython.final
cdef class Tape:
    cdef bytearray _nodes      # owns the memory of `nodes`
    cdef list _blocks          # bytearrays for text that cannot be borrowed from the record
    cdef Node* nodes
    cdef int count, capacity
    cdef unsigned char* free   # the first unused byte of the last block
    # The unused bytes of the last block, and the steps that the mapping has taken in this record.
    cdef Py_ssize_t left, steps
    cdef int outer             # an object to search for fields that the row lacks, or ABSENT
    # The record's key and its headers, if the mapping reads them, and its OWN_COLUMNS; or ABSENT.
    cdef int key, headers, columns
    cdef bint is_second_look   # the record has been read before, so it is not counted again
    # The bytes were read, but a serializer would hardly have written them so. They may be
    # something else, such as a binary key, that fits the format by chance.
    cdef bint is_doubtful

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
    """Append a node and return its index. The nodes may move, so pointers to them go stale."""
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
    """Return a span that borrows the bytes. The caller must keep them alive."""
    return Span(<const unsigned char*><const char*>text, len(text))

cdef inline int member(Tape tape, int node, Span name) noexcept:
    """Return an object's member of that name, or ABSENT. If it has several, the last wins.

    A node that is ABSENT, or is not an object, has no members.
    """
    cdef int found = ABSENT, at = node + 1
    if node != ABSENT and tape.nodes[node].kind == OBJECT:
        while at < tape.nodes[node].end:
            if same(tape.nodes[at].name, name):
                found = at
            at = tape.nodes[at].end
    return found

cdef inline bint starts_json(Span text) noexcept:
    """Return whether the text starts as a JSON object or array does."""
    return text.size > 1 and text.start[0] in b"{["

cdef inline int kind_of(Tape tape, int node) noexcept:
    """Return a node's kind. An ABSENT node counts as null."""
    return NOTHING if node == ABSENT else tape.nodes[node].kind


cdef Py_ssize_t character_size(const unsigned char* at, const unsigned char* end) noexcept
cdef int add_text_or_bytes(Tape tape, Span name, Span raw) except -1
cdef bint is_utf8(Span text) noexcept
cdef int require_utf8(Span text) except -1
cdef int require_depth(int depth) except -1
