"""The fast path: flat, unescaped ASCII JSON read straight into columns.

It never rejects a record. Whatever it is not sure of it declines, and the plain decoder decides.
Every loop stops at a zero byte, which Python keeps after the end of each bytes object.
"""

from typing import Any

import cython
from cython.cimports.consumer.records._event_writer import EventWriter, Span, parse_integer
from cython.cimports.consumer.records._scanner import (
    DECLINED,
    GRAPH,
    MAX_WORDS,
    OP,
    ROLES,
    TS,
    UNKNOWN,
    U,
    V,
    Vocabulary,
    Word,
)
from cython.cimports.libc.string import strncmp

from consumer.records import fields
from maintainer import Op


class Scanner:
    def __init__(self, layout: Any) -> None:
        """`layout` is the plain decoder's PlainJson, whose field names this copies."""
        roles = [layout.op, layout.u, layout.v, layout.ts, layout.graph]
        names = [(n.encode(), role) for role, f in enumerate(roles) if f for n in f.names]
        ops = [(name.encode(), int(op)) for name, op in fields.OPS.items()]
        self.spellings = (names, ops)  # keeps the bytes alive
        self.names: Vocabulary
        self.ops: Vocabulary
        _learn(cython.address(self.names), names)
        _learn(cython.address(self.ops), ops)
        self.scoped = layout.graph is not None
        unit, millisecond = fields.NANOSECONDS[layout.unit], fields.NANOSECONDS["ms"]
        self.multiplier = max(unit // millisecond, 1)
        self.divisor = max(millisecond // unit, 1)
        self.no_time = fields.NO_TIME
        self.max_id_bytes = fields.MAX_ID_BYTES
        self.max_record_bytes = fields.MAX_RECORD_BYTES
        self.max_events = fields.MAX_EVENTS
        self.remove_vertex = Op.REMOVE_VERTEX

    def scan(
        self, values: list[Any], start: cython.int, writer: EventWriter, latest: cython.longlong
    ) -> int:
        """Write the events of `values[start:]`. Return the first index declined, or the length."""
        self.latest = latest
        for index in range(start, len(values)):
            value = values[index]
            count, text_size = writer.count, writer.text_size
            if type(value) is not bytes or not self._record(value, writer, index):
                writer.count, writer.text_size = count, text_size
                return index
        return len(values)

    def _record(self, value: bytes, writer: EventWriter, index: cython.int) -> cython.bint:
        if len(value) > self.max_record_bytes:
            return False
        start: cython.p_const_uchar = value
        self.at: cython.p_const_uchar = start
        end: cython.p_const_uchar = start + len(value)
        if self._take(ord("[")):
            first: cython.Py_ssize_t = writer.count
            while True:
                if not self._event(writer, index) or writer.count - first > self.max_events:
                    return False
                if not self._take(ord(",")):
                    break
            if not self._take(ord("]")):
                return False
        elif not self._event(writer, index):
            return False
        self._skip_space()
        return self.at == end

    def _event(self, writer: EventWriter, index: cython.int) -> cython.bint:
        values = cython.declare(Span[5])
        for role in range(ROLES):
            values[role] = Span(cython.NULL, 0)
        if not self._take(ord("{")):
            return False
        while True:
            name = self._string()
            if not name.start or not self._take(ord(":")):
                return False
            self._skip_space()
            role = _meaning(cython.address(self.names), name)
            if role == UNKNOWN:
                if not self._skip_scalar():
                    return False
            elif role == DECLINED or values[role].start:
                return False
            else:
                quoted: cython.bint = role != TS and self.at[0] == ord('"')
                values[role] = self._string() if quoted else self._integer()
                if not 0 < values[role].size <= self.max_id_bytes:
                    return False
            if not self._take(ord(",")):
                break
        if not self._take(ord("}")):
            return False

        op = _meaning(cython.address(self.ops), values[OP]) if values[OP].start else 0
        if op < 0 or op == self.remove_vertex or not values[U].start or not values[V].start:
            return False
        if self.scoped and not values[GRAPH].start:
            return False
        time: cython.longlong = self.no_time
        if values[TS].start:
            if not parse_integer(values[TS], cython.address(time)) or time < 0:
                return False
            time //= self.divisor
            if time > self.latest // self.multiplier:
                return False
            time *= self.multiplier
        writer.add(op, values[GRAPH], values[U], values[V], time, index)
        return True

    def _take(self, wanted: cython.uchar) -> cython.bint:
        self._skip_space()
        found: cython.bint = self.at[0] == wanted
        self.at += found
        return found

    def _skip_space(self) -> None:
        while self.at[0] in b" \t\r\n":
            self.at += 1

    def _string(self) -> Span:
        if not self._take(ord('"')):
            return Span(cython.NULL, 0)
        start: cython.p_const_uchar = self.at
        end: cython.p_const_uchar = start
        while 32 <= end[0] < 127 and end[0] not in b'"\\':
            end += 1
        if end[0] != ord('"'):
            return Span(cython.NULL, 0)
        self.at = end + 1
        return Span(start, end - start)

    def _integer(self) -> Span:
        """A fraction or exponent after it is left unread, and so fails the next token."""
        start: cython.p_const_uchar = self.at
        digits: cython.p_const_uchar = start + 1 if start[0] == ord("-") else start
        end: cython.p_const_uchar = digits
        while _is_digit(end[0]):
            end += 1
        if not 0 < end - digits <= 20 or (digits[0] == ord("0") and end - start > 1):
            return Span(cython.NULL, 0)
        self.at = end
        return Span(start, end - start)

    def _skip_scalar(self) -> cython.bint:
        if self.at[0] == ord('"'):
            return self._string().start != cython.NULL
        text = cython.cast(cython.p_const_char, self.at)
        if not strncmp(text, b"true", 4) or not strncmp(text, b"null", 4):
            self.at += 4
        elif not strncmp(text, b"false", 5):
            self.at += 5
        elif not self._integer().start:
            return False
        elif self.at[0] == ord(".") and _is_digit(self.at[1]):
            self.at += 1
            while _is_digit(self.at[0]):
                self.at += 1
        return True


def _learn(vocabulary: cython.pointer[Vocabulary], words: list[Any]) -> cython.int:
    text: bytes
    spellings = [word[0].lower() for word in words]
    for text, meaning in words[:MAX_WORDS]:
        unique = spellings.count(text.lower()) == 1
        vocabulary.words[vocabulary.size] = Word(Span(text, len(text)), DECLINED)
        if unique:
            vocabulary.words[vocabulary.size].meaning = meaning
        vocabulary.size += 1
    return 0


def _meaning(vocabulary: cython.pointer[Vocabulary], text: Span) -> cython.int:
    """UNKNOWN for a foreign word, and DECLINED for one that may differ only in letter case."""
    for i in range(vocabulary.size):
        word = vocabulary.words[i]
        if word.text.size == text.size:
            differences: cython.uchar = 0
            for at in range(text.size):
                differences |= word.text.start[at] ^ text.start[at]
            if differences == 0:
                return word.meaning
            if differences == ord("a") - ord("A"):
                return DECLINED
    return UNKNOWN


def _is_digit(byte: cython.uchar) -> cython.bint:
    return ord("0") <= byte <= ord("9")
