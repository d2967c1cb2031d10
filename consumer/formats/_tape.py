"""One record's fields as a flat list of nodes. Every format writes it, and the mapping reads it.

An object's members, and an array's items, follow it directly. Text is borrowed from the record
where it can be, so the tape holds only until the next record is read.
"""

from typing import Any

import cython
from cython.cimports.consumer.formats._tape import (
    ABSENT,
    ARRAY,
    BOOLEAN,
    BYTES,
    CELL,
    DECIMAL,
    FLOAT,
    INTEGER,
    LOCAL,
    NOTHING,
    NUMERAL,
    OBJECT,
    SINGLE,
    STRING,
    TIME,
    Node,
)
from cython.cimports.consumer.records._event_writer import Span, parse_integer
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memcpy

from consumer.formats import values
from consumer.values import fields
from consumer.values.fields import RecordError

MAX_DEPTH = cython.declare(cython.int, fields.MAX_DEPTH)


class Tape:
    def __cinit__(self) -> None:
        self._nodes = bytearray()
        self._rooms = [bytearray(4096)]
        self.count = self.capacity = 0
        self.clear()

    def clear(self) -> cython.int:
        if len(self._rooms) > 1:
            del self._rooms[:-1]
        self.free: cython.p_uchar = cython.cast(
            cython.p_uchar, PyByteArray_AS_STRING(self._rooms[0])
        )
        self.left = len(cython.cast(bytearray, self._rooms[0]))
        self.count = self.steps = 0
        self.outer, self.is_loose = ABSENT, False
        return 0

    def grow(self) -> cython.int:
        if self.capacity > fields.MAX_RECORD_BYTES // 2:
            raise RecordError(f"it holds over {fields.MAX_RECORD_BYTES // 2} values")
        capacity: cython.int = min(2 * self.capacity + 64, fields.MAX_RECORD_BYTES // 2 + 64)
        PyByteArray_Resize(self._nodes, capacity * cython.sizeof(Node))
        self.nodes = cython.cast(cython.pointer[Node], PyByteArray_AS_STRING(self._nodes))
        self.capacity = capacity
        return 0

    def room(self, size: cython.Py_ssize_t) -> cython.p_uchar:
        """Memory for text, which stays in place until the tape is cleared."""
        if size > self.left:
            self.left = size + 2 * min(len(self._rooms[-1]), 1 << 20)
            self._rooms.append(bytearray(self.left))
            self.free = cython.cast(cython.p_uchar, PyByteArray_AS_STRING(self._rooms[-1]))
        self.free += size
        self.left -= size
        return self.free - size

    def keep(self, text: bytes) -> Span:
        return self.joined(Span(text, len(text)), Span(text, 0))

    def joined(self, first: Span, second: Span) -> Span:
        both = self.room(first.size + second.size)
        memcpy(both, first.start, first.size)
        memcpy(both + first.size, second.start, second.size)
        return Span(both, first.size + second.size)

    def text_of(self, node: cython.int) -> Span:
        """A node's text. That of an integer from a binary format is written out here."""
        found = self.nodes + node
        if found.text.start or (found.kind != INTEGER and found.kind != TIME):
            return found.text
        end: cython.p_uchar = self.room(20) + 20
        at: cython.p_uchar = end
        left: cython.ulonglong = found.number
        if found.number < 0:
            left = ~left + 1
        while left or at == end:
            at -= 1
            at[0] = ord("0") + left % 10
            left //= 10
        if found.number < 0:
            at -= 1
            at[0] = ord("-")
        return Span(at, end - at)

    def integer_of(self, node: cython.int, otherwise: cython.longlong) -> cython.longlong:
        """The int64 that an integer or a cell spells."""
        found = self.nodes + node
        if found.kind == TIME or (found.kind == INTEGER and not found.text.start):
            return found.number
        if found.kind in (INTEGER, CELL):
            parse_integer(found.text, cython.address(otherwise))
        return otherwise

    def value(self, node: cython.int) -> Any:
        """As a Python object, for all that is rare: messages, previews and odd types."""
        if node == ABSENT:
            return fields.MISSING
        kind, span, number = self.nodes[node].kind, self.nodes[node].text, self.nodes[node].number
        if kind in (OBJECT, ARRAY):
            names, items, at = [], [], node + 1
            while at < self.nodes[node].end:
                name = self.nodes[at].name
                names.append(name.start[: name.size].decode() if name.start else "")
                items.append(self.value(at))
                at = self.nodes[at].end
            return dict(zip(names, items, strict=True)) if kind == OBJECT else items
        text: bytes = span.start[: span.size] if span.start else b""
        if kind == INTEGER:
            return values.integer(text) if span.start else number
        if kind == NUMERAL:
            return values.numeral(text)
        if kind in (STRING, CELL):
            return text.decode() if kind == STRING else values.Cell(text.decode())
        if kind == TIME:
            return values.Moment(number, self.nodes[node].unit, self.nodes[node].mark == LOCAL)
        if kind == DECIMAL:
            return values.Scaled(text, number)
        if kind == FLOAT:
            real = self.nodes[node].real
            return values.Single(real) if self.nodes[node].mark == SINGLE else real
        return {NOTHING: None, BOOLEAN: text == b"true", BYTES: text}[kind]


class Format:
    def read(self, tape: Tape, data: Span) -> cython.int:
        """Add a record's nodes and return the outermost, or ABSENT; or raise RecordError."""
        raise NotImplementedError

    def parse(self, data: bytes) -> Any:
        """A record as Python objects."""
        tape = Tape()
        return tape.value(self.read(tape, Span(data, len(data))))


def character_size(at: cython.p_const_uchar, end: cython.p_const_uchar) -> cython.Py_ssize_t:
    """The bytes of the UTF-8 character that starts here and is not ASCII; 0 if it is not valid."""
    lead: cython.uchar = at[0]
    size: cython.Py_ssize_t = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
    if not 0xC2 <= lead <= 0xF4 or end - at < size:
        return 0
    low: cython.uchar = 0xA0 if lead == 0xE0 else 0x90 if lead == 0xF0 else 0x80
    high: cython.uchar = 0x9F if lead == 0xED else 0x8F if lead == 0xF4 else 0xBF
    for i in range(2, size):
        if at[i] & 0xC0 != 0x80:
            return 0
    return size if low <= at[1] <= high else 0


def require_utf8(text: Span) -> cython.int:
    at: cython.Py_ssize_t = 0
    while at < text.size:
        size = (
            1 if text.start[at] < 128 else character_size(text.start + at, text.start + text.size)
        )
        if not size:
            raise RecordError("one of its strings is not UTF-8")
        at += size
    return 0


def require_depth(depth: cython.int) -> cython.int:
    if depth > MAX_DEPTH:
        raise RecordError(f"it nests deeper than the limit of {MAX_DEPTH}")
    return 0
