"""The tape, a flat list of nodes that holds one record's fields.

Every format writes to a tape, and the mapping reads from it. A node is known by its index. An
object's members, and an array's items, follow it directly, and each node's `end` is the index after
all that it holds. So `{"a": [1, 2], "b": null}` is:

    index  kind     name  end
    0      OBJECT         5
    1      ARRAY    a     4
    2      INTEGER        3
    3      INTEGER        4
    4      NOTHING  b     5

To visit a node's children, start at `node + 1` and follow each child's `end`.

Text is borrowed from the record where it can be, so the tape holds only until the next record is
read.
"""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._tape import (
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
    add,
)
from cython.cimports.consumer.values._event_writer import Span, parse_integer
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memcpy

from consumer.input.formats import values
from consumer.values import fields
from consumer.values.fields import RecordError

MAX_DEPTH = cython.declare(cython.int, fields.MAX_DEPTH)


class Tape:
    """The nodes of one record, and the memory for any text that is made while it is read.

    A `Mapper` owns one tape and reuses it for every record, so a usual record allocates nothing. A
    tape is for one thread at a time.
    """

    def __cinit__(self) -> None:
        self._nodes = bytearray()
        self._blocks = [bytearray(4096)]
        self.count = self.capacity = 0
        self.clear()

    def clear(self) -> cython.int:
        """Forget the record. The newest block of text memory is kept for the next one."""
        if len(self._blocks) > 1:
            del self._blocks[:-1]
        self.free: cython.p_uchar = cython.cast(
            cython.p_uchar, PyByteArray_AS_STRING(self._blocks[0])
        )
        self.left = len(cython.cast(bytearray, self._blocks[0]))
        self.count = self.steps = 0
        self.outer = self.key = self.headers = self.columns = ABSENT
        self.is_doubtful = False
        return 0

    def grow(self) -> cython.int:
        """Make room for more nodes, or raise RecordError if the record has too many values."""
        if self.capacity > fields.MAX_RECORD_BYTES // 2:
            raise RecordError(f"it holds over {fields.MAX_RECORD_BYTES // 2} values")
        capacity: cython.int = min(2 * self.capacity + 64, fields.MAX_RECORD_BYTES // 2 + 64)
        PyByteArray_Resize(self._nodes, capacity * cython.sizeof(Node))
        self.nodes = cython.cast(cython.pointer[Node], PyByteArray_AS_STRING(self._nodes))
        self.capacity = capacity
        return 0

    def room(self, size: cython.Py_ssize_t) -> cython.p_uchar:
        """Return `size` bytes of memory for text, which stay in place until the tape is cleared."""
        if size > self.left:
            self.left = size + 2 * min(len(self._blocks[-1]), 1 << 20)
            self._blocks.append(bytearray(self.left))
            self.free = cython.cast(cython.p_uchar, PyByteArray_AS_STRING(self._blocks[-1]))
        self.free += size
        self.left -= size
        return self.free - size

    def keep(self, text: bytes) -> Span:
        """Copy the text into the tape's memory, so that the span outlives the Python object."""
        return self.joined(Span(text, len(text)), Span(text, 0))

    def joined(self, first: Span, second: Span) -> Span:
        """Return one text followed by another, copied into the tape's memory."""
        both = self.room(first.size + second.size)
        memcpy(both, first.start, first.size)
        memcpy(both + first.size, second.start, second.size)
        return Span(both, first.size + second.size)

    def text_of(self, node: cython.int) -> Span:
        """Return a node's text. An integer or a time that has none is written out in decimal."""
        found = self.nodes + node
        if found.text.start or (found.kind != INTEGER and found.kind != TIME):
            return found.text
        end: cython.p_uchar = self.room(20) + 20  # the longest int64 is a sign and 19 digits
        at: cython.p_uchar = end
        left: cython.ulonglong = found.number
        if found.number < 0:
            left = ~left + 1  # negated as unsigned, so that the least int64 does not overflow
        while left or at == end:
            at -= 1
            at[0] = ord("0") + left % 10
            left //= 10
        if found.number < 0:
            at -= 1
            at[0] = ord("-")
        return Span(at, end - at)

    def integer_of(self, node: cython.int, otherwise: cython.longlong) -> cython.longlong:
        """Return the int64 that an integer, a time or a cell holds, or else `otherwise`."""
        found = self.nodes + node
        if found.kind == TIME or (found.kind == INTEGER and not found.text.start):
            return found.number
        if found.kind in (INTEGER, CELL):
            parse_integer(found.text, cython.address(otherwise))
        return otherwise

    def value(self, node: cython.int) -> Any:
        """Return a node and all that it holds as Python objects, or `fields.MISSING` if ABSENT.

        This is slow, and is for all that is rare: messages, previews and unusual types.
        """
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
    """The base class of everything that reads a record's bytes onto a tape.

    A format keeps state while it reads, so it is for one thread at a time.
    """

    def read(self, tape: Tape, data: Span) -> cython.int:
        """Add a record's nodes to the tape and return the outermost, or ABSENT if it has none.

        Raise RecordError if the bytes are not in this format.
        """
        raise NotImplementedError

    def parse(self, data: bytes) -> Any:
        """Return a record as Python objects, using a tape of its own."""
        tape = Tape()
        return tape.value(self.read(tape, Span(data, len(data))))


def character_size(at: cython.p_const_uchar, end: cython.p_const_uchar) -> cython.Py_ssize_t:
    """Return the size in bytes of the UTF-8 character at `at`, or 0 if it is not valid.

    The caller deals with ASCII, which counts as not valid here.
    """
    lead: cython.uchar = at[0]
    size: cython.Py_ssize_t = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
    if not 0xC2 <= lead <= 0xF4 or end - at < size:
        return 0
    # The second byte's range rules out overlong forms, surrogates, and codes over U+10FFFF.
    low: cython.uchar = 0xA0 if lead == 0xE0 else 0x90 if lead == 0xF0 else 0x80
    high: cython.uchar = 0x9F if lead == 0xED else 0x8F if lead == 0xF4 else 0xBF
    for i in range(2, size):
        if at[i] & 0xC0 != 0x80:
            return 0
    return size if low <= at[1] <= high else 0


def add_text_or_bytes(tape: Tape, name: Span, raw: Span) -> cython.int:
    """Append a node for bytes that no format describes. It is a string if they are UTF-8."""
    node = add(tape, STRING if is_utf8(raw) else BYTES, name)
    tape.nodes[node].text = raw
    return node


def is_utf8(text: Span) -> cython.bint:
    at: cython.Py_ssize_t = 0
    while at < text.size:
        size = (
            1 if text.start[at] < 128 else character_size(text.start + at, text.start + text.size)
        )
        if not size:
            return False
        at += size
    return True


def require_utf8(text: Span) -> cython.int:
    if not is_utf8(text):
        raise RecordError("one of its strings is not UTF-8")
    return 0


def require_depth(depth: cython.int) -> cython.int:
    if depth > MAX_DEPTH:
        raise RecordError(f"it nests deeper than the limit of {MAX_DEPTH}")
    return 0
