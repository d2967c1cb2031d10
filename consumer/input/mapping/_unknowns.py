"""The values that Debezium writes in place of one that the database's log did not have."""

import base64
import hashlib
import uuid

import cython
from cython.cimports.consumer.input.formats._tape import (
    ARRAY,
    BOOLEAN,
    BYTES,
    DECIMAL,
    FLOAT,
    INTEGER,
    NOTHING,
    NUMERAL,
    OBJECT,
    STRING,
    TIME,
    Tape,
    kind_of,
    literal,
    same,
    span_of,
)

# Debezium's placeholder, and the forms that it takes in columns of different types.
WORD = cython.declare(bytes, b"__debezium_unavailable_value")
SPELLINGS = cython.declare(list, [WORD, base64.b64encode(WORD), WORD.hex().encode()])
SPELLINGS.append(b'{"%s":"%s"}' % (WORD, WORD))  # an hstore
_DIGEST = hashlib.md5(WORD, usedforsecurity=False).digest()
SPELLINGS.append(str(uuid.UUID(bytes=_DIGEST, version=3)).encode())  # in an array of UUIDs
# The zeros of the types that come as text. "AA==" is a decimal's zero, in base64.
BLANK_TEXTS = cython.declare(
    frozenset,
    frozenset(
        [
            *(b"", b"AA==", b"{}", b"00000000-0000-0000-0000-000000000000"),
            *(b"1970-01-01T00:00:00Z", b"1970-01-01T00:00:00.000000Z", b"00:00:00Z"),
        ]
    ),
)


def is_placeholder(tape: Tape, node: cython.int) -> cython.bint:
    """Return whether the node is Debezium's placeholder for a long column that did not change.

    Each type of column has its own form of the placeholder.
    """
    found, word = tape.nodes + node, span_of(WORD)
    if found.kind in (STRING, BYTES):
        if found.text.size < word.size:
            return False
        for i in range(len(SPELLINGS)):
            if same(found.text, span_of(cython.cast(bytes, SPELLINGS[i]))):
                return True
    elif found.kind == OBJECT:  # as its only member's name
        return found.end == node + 2 and same(found[1].name, word)
    elif found.kind == ARRAY and found.end == node + 2:  # as its only item
        return is_placeholder(tape, node + 1)
    elif found.kind == ARRAY and found.end == node + 1 + word.size:  # its bytes, as numbers
        matched: cython.int = 0
        while matched < word.size and tape.integer_of(node + 1 + matched, 0) == word.start[matched]:
            matched += 1
        return matched == word.size
    return False


def is_blank(tape: Tape, node: cython.int) -> cython.bint:
    """Return whether the node is absent, null, or the zero of its type.

    The columns outside a deleted row's key are blank if the database did not log them.
    """
    kind = kind_of(tape, node)
    if kind == NOTHING:
        return True
    found = tape.nodes + node
    if kind in (INTEGER, TIME):
        return tape.integer_of(node, 1) == 0
    if kind == FLOAT:
        return found.real == 0
    if kind == BOOLEAN:
        return same(found.text, literal("false"))
    if kind in (OBJECT, ARRAY):
        return found.end == node + 1
    if found.text.size > 40:  # longer than any of BLANK_TEXTS, so not worth a copy
        return False
    text: bytes = found.text.start[: found.text.size]
    if kind in (BYTES, DECIMAL):
        return not text.strip(b"\0")
    return not text.strip(b"0.") or (kind != NUMERAL and text in BLANK_TEXTS)
