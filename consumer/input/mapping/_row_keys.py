"""The names of rows, made from a record's key or from the fields of --row-id.

Only the values in a key count: not its schema, its framing or the order of its fields. So `{"id":
7}` gives the name `7`, in JSON or in Avro.

Names are stored with the rows, so the name of a key must never change. Three control characters
keep different sorts of name apart:

    U+001C  starts the name of an edge that no row gives
    U+001D  starts a value that is not plain text, or a digest
    U+001E  separates the values of a key that has several
"""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._framing import Framing
from cython.cimports.consumer.input.formats._json import JsonFormat
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    CELL,
    INTEGER,
    NOTHING,
    OBJECT,
    STRING,
    TIME,
    Tape,
    add,
    add_text_or_bytes,
    kind_of,
    literal,
    member,
    memcmp,
    same,
)
from cython.cimports.consumer.input.mapping._field import Field, Nodes
from cython.cimports.consumer.values._event_writer import Span, parse_integer
from cython.cimports.libc.string import memcpy

from consumer.input.mapping import odd_values
from consumer.values.fields import RecordError

MAX_NAME_BYTES = cython.declare(cython.int, 256)  # a longer name is replaced by its digest
NO_NAME = cython.declare(Span, Span(cython.NULL, 0))


class RowKeys:
    """A maker of rows' names. Each name is valid UTF-8, and NO_NAME stands for none.

    Before stored format 3, some binary keys were taken for framed values. If the state
    `has_old_names`, `of_key` leaves the name that such a key had then in `legacy_name`, so that
    the row stored under it can be deleted.
    """

    def __init__(self, fields: list[Any], registry: Any, has_old_names: cython.bint) -> None:
        self.format = Framing(JsonFormat(applies_schema=False), registry)
        self.fields, self.has_old_names = fields, has_old_names
        self.parts = Nodes()

    def parse_key(self, tape: Tape, key: Span, header: Span) -> cython.int:
        """Read a key onto the tape, and return its root.

        Return ABSENT if it is not wholly JSON, nor wholly in a registered format.
        """
        tape.is_doubtful = False
        # Confluent's prefix takes 5 bytes and starts with 0. AWS Glue's starts with 3.
        is_framed: cython.bint = header.size > 0 or (key.size > 5 and key.start[0] in (0, 3))
        if key.size <= 0 or not (is_framed or (key.size > 1 and key.start[0] in b'{["')):
            return ABSENT
        try:
            return self.format.read_with(tape, key, header)
        except RecordError:
            return ABSENT

    def key_as_value(self, tape: Tape, key: Span, header: Span) -> cython.int:
        """Read a key onto the tape for paths that start with @key, and return its node or ABSENT.

        A key of 4 or 8 bytes that starts with a zero is taken for an integer, as Java writes one.
        """
        if key.size < 0:
            return ABSENT
        node = self.parse_key(tape, key, header)
        is_binary_number: cython.bint = key.size in (4, 8) and not key.start[0] and header.size <= 0
        if node != ABSENT and not (is_binary_number and tape.is_doubtful):
            return node
        if not is_binary_number:
            return add_text_or_bytes(tape, NO_NAME, key)
        node = add(tape, INTEGER, NO_NAME)
        tape.nodes[node].number = 0
        for i in range(key.size):
            tape.nodes[node].number = tape.nodes[node].number << 8 | key.start[i]
        return node

    def of_key(self, tape: Tape, key: Span, header: Span) -> Span:
        """Return the name that a record's key gives, or NO_NAME for a null or empty key.

        A key of 8 or 16 bytes may be a binary number or a UUID that parses only by chance. If there
        is any doubt of it, it is named by its bytes.
        """
        self.legacy_name, self.parts.count = NO_NAME, 0
        if key.size <= 0:
            return NO_NAME
        root = self.parse_key(tape, key, header)
        if root == ABSENT:
            return self._of_bytes(tape, key)
        may_be_a_number: cython.bint = key.size in (8, 16) and header.size <= 0
        if not (tape.is_doubtful and may_be_a_number):
            return self._of_value(tape, root)
        if self.has_old_names:
            self.legacy_name = self._of_value(tape, root)
        return self._of_bytes(tape, key)

    def of_row(self, tape: Tape, row: cython.int) -> Span:
        """Return a row's name by --row-id, or NO_NAME if any of those fields is null or absent."""
        self.parts.count = 0
        for i in range(len(self.fields)):
            node = cython.cast(Field, self.fields[i]).find(tape, row)
            if kind_of(tape, node) == NOTHING:
                return NO_NAME
            self.parts.append(node)
        return self._joined(tape)

    def before_update(self, tape: Tape, old: cython.int) -> Span:
        """Return the name that the row last named had before an update, or NO_NAME.

        Maxwell and Canal list the old values of the columns that changed, and `old` is that object.
        The result is NO_NAME if none of those columns is part of the name.
        """
        has_changed: cython.bint = False
        for i in range(self.parts.count):
            name = tape.nodes[self.parts.items[i]].name
            # In Maxwell's keys, the column `ID` is called `pk.id`.
            if name.size > 3 and same(Span(name.start, 3), literal("pk.")):
                node = _member_in_any_case(tape, old, Span(name.start + 3, name.size - 3))
            else:
                node = member(tape, old, name) if len(self.fields) else ABSENT
            if node != ABSENT:
                self.parts.items[i], has_changed = node, True
        return self._joined(tape) if has_changed else NO_NAME

    def _of_bytes(self, tape: Tape, key: Span) -> Span:
        """Return the name of a key that is taken as it is, as text or else as opaque bytes."""
        if _is_plain(key):
            return key
        raw: bytes = key.start[: key.size]
        if raw.decode(errors="replace").encode() != raw:  # it is not UTF-8
            return tape.keep(odd_values.opaque_key(raw))
        node = add(tape, STRING, NO_NAME)
        tape.nodes[node].text = key
        return _part(tape, node)

    def _of_value(self, tape: Tape, root: cython.int) -> Span:
        """Return the name of a parsed key. An object's values go in the order of their names."""
        self.parts.count = 0
        if tape.nodes[root].kind == OBJECT:
            at: cython.int = root + 1
            while at < tape.nodes[root].end:
                self._insert_by_name(tape, at)
                at = tape.nodes[at].end
        elif tape.nodes[root].kind != NOTHING:
            self.parts.append(root)
        return self._joined(tape)

    def _insert_by_name(self, tape: Tape, node: cython.int) -> cython.int:
        """Insert a member into `parts`, which is sorted by name.

        Past 64 parts, they stay in the order that they came.
        """
        self.parts.append(node)
        items, place = self.parts.items, self.parts.count - 1
        while 0 < place < 64 and _precedes(
            tape.nodes[node].name, tape.nodes[items[place - 1]].name
        ):
            items[place] = items[place - 1]
            place -= 1
        items[place] = node
        return 0

    def _joined(self, tape: Tape) -> Span:
        """Return the name that the values in `parts` make, or NO_NAME if there are none."""
        count, items = self.parts.count, self.parts.items
        if count == 0:
            return NO_NAME
        name: Span = _part(tape, items[0])
        high: cython.longlong = -1
        low: cython.longlong = -1
        for i in range(1, count):
            part = _part(tape, items[i])
            # Two integers from 0 to 2**31 - 1 are packed into one negative integer, which the
            # graph stores without text. A part that is not an integer leaves its -1 in place.
            if count == 2:
                parse_integer(name, cython.address(high))
                parse_integer(part, cython.address(low))
                if not (high | low) >> 31:
                    node = add(tape, INTEGER, NO_NAME)
                    tape.nodes[node].number = ~(high << 31 | low)
                    return tape.text_of(node)
            name = tape.joined(tape.joined(name, literal("\x1e")), part)
            if name.size > MAX_NAME_BYTES:
                name = tape.keep(odd_values.opaque_key(name.start[: name.size]))
        return name


def of_edge(tape: Tape, graph: Span, u: Span, v: Span) -> Span:
    """Return the row name for an edge that no row gives.

    It is the same for both directions, and unlike any real row's. It is U+001C, the sizes of the
    two ids in two bytes each, the ids, and the graph's name.
    """
    if _precedes(v, u):
        u, v = v, u
    size = 5 + u.size + v.size + graph.size
    text = tape.room(size)
    text[0] = 0x1C
    text[1], text[2] = u.size & 127, u.size >> 7  # seven bits to a byte, so it is valid UTF-8
    text[3], text[4] = v.size & 127, v.size >> 7
    memcpy(text + 5, u.start, u.size)
    memcpy(text + 5 + u.size, v.start, v.size)
    if graph.size:
        memcpy(text + size - graph.size, graph.start, graph.size)
    return Span(text, size)


def _member_in_any_case(tape: Tape, node: cython.int, name: Span) -> cython.int:
    """Return an object's member whose name is this one but for its letter case, or ABSENT."""
    if kind_of(tape, node) != OBJECT:
        return ABSENT
    wanted: str = name.start[: name.size].decode().lower()
    at: cython.int = node + 1
    while at < tape.nodes[node].end:
        own = tape.nodes[at].name
        if own.size and own.start[: own.size].decode().lower() == wanted:
            return at
        at = tape.nodes[at].end
    return ABSENT


def _part(tape: Tape, node: cython.int) -> Span:
    """Return the text that one value adds to a row's name."""
    if tape.nodes[node].kind in (INTEGER, TIME, STRING, CELL):
        text = tape.text_of(node)
        if _is_plain(text):
            return text
    odd: bytes = odd_values.key_text(tape.value(node))
    return tape.keep(odd if 0 < len(odd) <= MAX_NAME_BYTES else odd_values.opaque_key(odd))


def _is_plain(text: Span) -> cython.bint:
    """Return whether the text is printable ASCII, and neither empty nor too long for a name."""
    for i in range(text.size):
        if not 32 <= text.start[i] < 127:
            return False
    return 0 < text.size <= MAX_NAME_BYTES


def _precedes(a: Span, b: Span) -> cython.bint:
    """Return whether `a` sorts before `b`, byte by byte."""
    if not (a.size and b.size):
        return a.size < b.size
    return (memcmp(a.start, b.start, min(a.size, b.size)) or a.size - b.size) < 0
