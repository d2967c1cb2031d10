"""JSON, as programs really write it: with NaN, several to a record, or as a string of itself."""

import cython
from cython.cimports.consumer.formats._connect import payload_of
from cython.cimports.consumer.formats._json import each_byte, lowest_bit
from cython.cimports.consumer.formats._tape import (
    ARRAY,
    BOOLEAN,
    INTEGER,
    NOTHING,
    NUMERAL,
    OBJECT,
    STRING,
    Format,
    Tape,
    add,
    character_size,
    literal,
    memcmp,
    require_depth,
    starts_json,
)
from cython.cimports.consumer.records._event_writer import Span
from cython.cimports.libc.string import memcpy

from consumer.formats.diagnosis import why_not_json
from consumer.values.fields import RecordError


class JsonFormat(Format):
    """It `unwraps` Kafka Connect's schema and payload, and `types` the one by the other."""

    def __init__(self, unwraps: cython.bint = True, types: cython.bint = True) -> None:
        self.unwraps = unwraps
        self.types = types
        self.parser = Parser()

    def read(self, tape: Tape, data: Span) -> cython.int:
        root: cython.int = self.parser.document(tape, data)
        text: Span = tape.nodes[root].text
        if tape.nodes[root].kind == STRING and starts_json(text):
            root = self.parser.document(tape, text)
        return payload_of(tape, root, self.types) if self.unwraps else root


class Parser:
    def document(self, tape: Tape, data: Span) -> cython.int:
        """Objects that follow one another become the items of an array."""
        if self.tape is not tape:
            self.tape: Tape = tape
        self.start: cython.p_const_uchar = data.start
        self.at: cython.p_const_uchar = data.start
        self.end: cython.p_const_uchar = data.start + data.size
        if data.size >= 3 and not memcmp(
            data.start, cython.cast(cython.p_char, b"\xef\xbb\xbf"), 3
        ):
            self.at += 3
        no_name = Span(cython.NULL, 0)
        several = add(self.tape, ARRAY, no_name)
        root: cython.int = self._item(no_name, 1)
        while self._next() == ord("{") and self.tape.nodes[several + 1].kind == OBJECT:
            self._item(no_name, 1)
            root, self.tape.nodes[several].end = several, self.tape.count
        if self.at < self.end:
            self._fail("nothing more")
        return root

    def _item(self, name: Span, depth: cython.int) -> cython.int:
        opening = self._next()
        if opening == ord("{") or opening == ord("["):
            return self._container(name, depth)
        node = add(self.tape, STRING, name)
        if opening == ord('"'):
            self._string(cython.address(self.tape.nodes[node].text))
        else:
            self._number_or_word(node)
        return node

    def _container(self, name: Span, depth: cython.int) -> cython.int:
        require_depth(depth)
        opening = self.at[0]
        node = add(self.tape, OBJECT if opening == ord("{") else ARRAY, name)
        closing: cython.uchar = ord("}") if opening == ord("{") else ord("]")
        self.at += 1
        more: cython.bint = self._next() != closing
        while more:
            name = Span(cython.NULL, 0)
            if opening == ord("{"):
                if self._next() != ord('"'):
                    self._fail("a name in quotes")
                self._string(cython.address(name))
                if self._next() != ord(":"):
                    self._fail("a colon")
                self.at += 1
            self._item(name, depth + 1)
            more = self._next() == ord(",")
            if more:
                self.at += 1
        if self._next() != closing:
            self._fail("a comma or a closing bracket")
        self.at += 1
        self.tape.nodes[node].end = self.tape.count
        return node

    def _number_or_word(self, node: cython.int) -> cython.int:
        start: cython.p_const_uchar = self.at
        end: cython.p_const_uchar = self.end
        kind: cython.int = INTEGER
        first: cython.p_const_uchar = start + 1 if start < end and start[0] == ord("-") else start
        at: cython.p_const_uchar = _digits(first, end)
        if at == first:
            return self._word(node)
        if first[0] == ord("0"):
            at = first + 1
        if end - at > 1 and at[0] == ord(".") and ord("0") <= at[1] <= ord("9"):
            kind, at = NUMERAL, _digits(at + 1, end)
        if end - at > 1 and at[0] in b"eE":
            first = at + 2 if at[1] in b"+-" else at + 1
            if _digits(first, end) > first:
                kind, at = NUMERAL, _digits(first, end)
        self.tape.nodes[node].kind, self.tape.nodes[node].text = kind, Span(start, at - start)
        self.at = at
        return 0

    def _word(self, node: cython.int) -> cython.int:
        found = self.tape.nodes + node
        if _starts_with(self.at, self.end, literal("null")):
            found.kind, found.text = NOTHING, Span(self.at, 4)
        elif _starts_with(self.at, self.end, literal("true")):
            found.kind, found.text = BOOLEAN, Span(self.at, 4)
        elif _starts_with(self.at, self.end, literal("false")):
            found.kind, found.text = BOOLEAN, Span(self.at, 5)
        elif _starts_with(self.at, self.end, literal("NaN")):
            found.kind, found.text = NUMERAL, Span(self.at, 3)
        elif _starts_with(self.at, self.end, literal("Infinity")):
            found.kind, found.text = NUMERAL, Span(self.at, 8)
        elif _starts_with(self.at, self.end, literal("-Infinity")):
            found.kind, found.text = NUMERAL, Span(self.at, 9)
        else:
            self._fail("a value")
        self.at += found.text.size
        return 0

    def _next(self) -> cython.uchar:
        """The next byte that is not white space, without taking it; 0 at the end."""
        while self.at < self.end:
            if self.at[0] > 32 or self.at[0] not in b" \t\r\n":
                return self.at[0]
            self.at += 1
        return 0

    def _string(self, text: cython.pointer[Span]) -> cython.int:
        start: cython.p_const_uchar = self.at + 1
        at: cython.p_const_uchar = _plain_text(start, self.end)
        if at < self.end and at[0] == ord('"'):
            text[0], self.at = Span(start, at - start), at + 1
        else:
            text[0] = self._awkward_string(start)
        return 0

    def _awkward_string(self, start: cython.p_const_uchar) -> Span:
        """One with escapes, or with more than ASCII. Unescaping never makes it longer."""
        stop: cython.p_const_uchar = start
        while stop < self.end and stop[0] != ord('"'):
            stop += 2 if stop[0] == ord("\\") and self.end - stop > 1 else 1
        text: cython.p_uchar = self.tape.room(stop - start)
        out: cython.p_uchar = text
        self.at = start
        while self.at < stop:
            byte = self.at[0]
            if byte != ord("\\"):
                size = character_size(self.at, stop) if byte > 127 else 1
                if not size or byte < 32:
                    self._fail("UTF-8 with no control character")
                memcpy(out, self.at, size)
                out += size
                self.at += size
            elif stop - self.at > 1 and self.at[1] in b'"\\/bfnrt':
                byte = self.at[1]
                out[0] = b"\b\f\n\r\t"[b"bfnrt".index(byte)] if byte in b"bfnrt" else byte
                out += 1
                self.at += 2
            else:
                code: cython.uint = self._code_unit()
                if 0xD800 <= code < 0xDC00 and 0xDC00 <= (low := self._code_unit()) < 0xE000:
                    code = 0x10000 + (code - 0xD800 << 10) + low - 0xDC00
                if 0xD800 <= code < 0xE000:
                    self._fail("both halves of a surrogate pair")
                out += _write_utf8(out, code)
        if stop == self.end:
            self._fail("a closing quote")
        self.at += 1
        return Span(text, out - text)

    def _code_unit(self) -> cython.uint:
        if self.end - self.at < 6 or self.at[0] != ord("\\") or self.at[1] != ord("u"):
            self._fail("a known escape")
        code: cython.uint = 0
        for i in range(2, 6):
            digit: cython.uchar = self.at[i] - ord("0")
            letter: cython.uchar = (self.at[i] | 32) - ord("a")
            if digit > 9 and letter > 5:
                self._fail("four hexadecimal digits")
            code = code << 4 | (digit if digit <= 9 else letter + 10)
        self.at += 6
        return code

    def _fail(self, expected: str) -> cython.int:
        head: bytes = self.start[: min(self.end - self.start, 64)]
        raise RecordError(
            why_not_json(head, f"expected {expected}, at byte {self.at - self.start}")
        )


def _write_utf8(out: cython.p_uchar, code: cython.uint) -> cython.int:
    """It returns how many bytes that took."""
    if code < 0x80:
        out[0] = code
        return 1
    following: cython.int = 1 if code < 0x800 else 2 if code < 0x10000 else 3
    out[0] = 0xFF80 >> following | code >> 6 * following
    for i in range(1, following + 1):
        out[i] = 0x80 | code >> 6 * (following - i) & 0x3F
    return following + 1


def _starts_with(at: cython.p_const_uchar, end: cython.p_const_uchar, word: Span) -> cython.bint:
    return end - at >= word.size and not memcmp(at, word.start, word.size)


def _plain_text(at: cython.p_const_uchar, end: cython.p_const_uchar) -> cython.p_const_uchar:
    """Up to a quote, a backslash, a control character or a byte over 127."""
    word: cython.ulonglong = 0
    while end - at >= 8:
        memcpy(cython.address(word), at, 8)
        quotes = (word ^ each_byte(ord('"'))) - each_byte(1)
        slashes = (word ^ each_byte(ord("\\"))) - each_byte(1)
        controls = word - each_byte(32)
        stops: cython.ulonglong = (quotes | slashes | controls | word) & each_byte(128)
        if stops:
            return at + lowest_bit(stops) // 8
        at += 8
    while at < end and 32 <= at[0] < 128 and at[0] not in b'"\\':
        at += 1
    return at


def _digits(at: cython.p_const_uchar, end: cython.p_const_uchar) -> cython.p_const_uchar:
    word: cython.ulonglong = 0
    while end - at >= 8:
        memcpy(cython.address(word), at, 8)
        below, above = word - each_byte(ord("0")), word + each_byte(127 - ord("9"))
        stops: cython.ulonglong = (below | above | word) & each_byte(128)
        if stops:
            return at + lowest_bit(stops) // 8
        at += 8
    while at < end and ord("0") <= at[0] <= ord("9"):
        at += 1
    return at
