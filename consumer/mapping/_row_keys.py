"""The name of a row. Only the values in a key count: not its schema, framing or order of fields."""

from typing import Any

import cython
from cython.cimports.consumer.formats._framing import Framing
from cython.cimports.consumer.formats._json import JsonFormat
from cython.cimports.consumer.formats._tape import (
    ABSENT,
    CELL,
    INTEGER,
    NOTHING,
    OBJECT,
    STRING,
    TIME,
    Tape,
    add,
    kind_of,
    memcmp,
)
from cython.cimports.consumer.mapping._field import Field, Nodes
from cython.cimports.consumer.records._event_writer import Span, parse_integer
from cython.cimports.libc.string import memcpy

from consumer.mapping import odd_values
from consumer.values.fields import RecordError

LONGEST = cython.declare(cython.int, 256)  # a longer name is replaced by its digest


class RowKeys:
    """Each method returns a name that is valid UTF-8, or no name at all."""

    def __init__(self, fields: list[Any], registry: Any) -> None:
        self.format = Framing(JsonFormat(types=False), registry)
        self.has_registry = registry is not None
        self.fields = fields
        self.parts = Nodes()

    def parse_key(self, tape: Tape, key: Span) -> cython.int:
        """ABSENT for a key that is plain text or bytes, as a number in eight bytes is."""
        framed: cython.bint = key.size > 5 and key.start[0] in (0, 3)
        if not (framed or (key.size > 1 and key.start[0] in b'{["')):
            return ABSENT
        try:
            return self.format.read(tape, key)
        except RecordError as error:
            if (
                key.start[0] == 0
                and key.size not in (8, 16)
                and (self.has_registry or key.start[1] == 0)
            ):
                raise RecordError(f"its key is unreadable: {error}") from None
            return ABSENT

    def of_key(self, tape: Tape, key: Span) -> Span:
        if key.size <= 0:
            return Span(cython.NULL, 0)
        root = self.parse_key(tape, key)
        if root == ABSENT:
            if _is_plain(key):
                return key
            raw: bytes = key.start[: key.size]
            text = raw.decode(errors="replace")
            if text.encode() != raw:
                return kept(tape, odd_values.opaque_key(raw))
            root = add(tape, STRING, Span(cython.NULL, 0))
            tape.nodes[root].text = key
        if tape.nodes[root].kind == NOTHING:
            return Span(cython.NULL, 0)
        self.parts.count = 0
        at: cython.int = root + (tape.nodes[root].kind == OBJECT)
        while at < tape.nodes[root].end:
            self.parts.append(at)
            place: cython.Py_ssize_t = self.parts.count - 1
            while 0 < place < 64 and _precedes(
                tape.nodes[at].name, tape.nodes[self.parts.items[place - 1]].name
            ):
                self.parts.items[place], self.parts.items[place - 1] = (
                    self.parts.items[place - 1],
                    at,
                )
                place -= 1
            at = tape.nodes[at].end
        return self._joined(tape)

    def of_row(self, tape: Tape, row: cython.int) -> Span:
        """By --row-id."""
        self.parts.count = 0
        for i in range(len(self.fields)):
            field = cython.cast(Field, self.fields[i])
            node = field.find(tape, row) if kind_of(tape, row) == OBJECT else ABSENT
            if kind_of(tape, node) == NOTHING:
                return Span(cython.NULL, 0)
            self.parts.append(node)
        return self._joined(tape)

    def _joined(self, tape: Tape) -> Span:
        count, items = self.parts.count, self.parts.items
        if count == 0:
            return Span(cython.NULL, 0)
        name: Span = _part(tape, items[0])
        high: cython.longlong = -1
        low: cython.longlong = -1
        for i in range(1, count):
            part = _part(tape, items[i])
            if count == 2:  # two small integers are kept as one, which takes no text
                parse_integer(name, cython.address(high))
                parse_integer(part, cython.address(low))
                if not (high | low) >> 31:
                    node = add(tape, INTEGER, Span(cython.NULL, 0))
                    tape.nodes[node].number = ~(high << 31 | low)
                    return tape.text_of(node)
            text = tape.room(name.size + 1 + part.size)
            memcpy(text, name.start, name.size)
            text[name.size] = 0x1E
            memcpy(text + name.size + 1, part.start, part.size)
            name = Span(text, name.size + 1 + part.size)
            if name.size > LONGEST:
                name = kept(tape, odd_values.opaque_key(name.start[: name.size]))
        return name


def of_edge(tape: Tape, graph: Span, u: Span, v: Span) -> Span:
    """For an edge that no row gives: the same for both directions, and unlike any row's."""
    if _precedes(v, u):
        u, v = v, u
    size = 5 + u.size + v.size + graph.size
    text = tape.room(size)
    text[0], text[1], text[2], text[3], text[4] = (
        0x1C,
        u.size & 127,
        u.size >> 7,
        v.size & 127,
        v.size >> 7,
    )
    memcpy(text + 5, u.start, u.size)
    memcpy(text + 5 + u.size, v.start, v.size)
    if graph.size:
        memcpy(text + size - graph.size, graph.start, graph.size)
    return Span(text, size)


def kept(tape: Tape, text: bytes) -> Span:
    copy = tape.room(len(text))
    memcpy(copy, cython.cast(cython.p_char, text), len(text))
    return Span(copy, len(text))


def _part(tape: Tape, node: cython.int) -> Span:
    if tape.nodes[node].kind in (INTEGER, TIME, STRING, CELL):
        text = tape.text_of(node)
        if _is_plain(text):
            return text
    odd: bytes = odd_values.key_text(tape.value(node))
    return kept(tape, odd if 0 < len(odd) <= LONGEST else odd_values.opaque_key(odd))


def _is_plain(text: Span) -> cython.bint:
    for i in range(text.size):
        if not 32 <= text.start[i] < 127:
            return False
    return 0 < text.size <= LONGEST


def _precedes(a: Span, b: Span) -> cython.bint:
    if not (a.size and b.size):
        return a.size < b.size
    return (memcmp(a.start, b.start, min(a.size, b.size)) or a.size - b.size) < 0
