"""A JSON parser that writes to a tape.

It reads JSON as programs really write it: with NaN and Infinity, with a byte order mark, with
several objects in one record, or encoded a second time as a JSON string.
"""

import cython
from cython.cimports.consumer.input.formats._connect import payload_of
from cython.cimports.consumer.input.formats._json import Place, each_byte, lowest_bit
from cython.cimports.consumer.input.formats._tape import (
    ARRAY,
    BOOLEAN,
    INTEGER,
    NOTHING,
    NUMERAL,
    OBJECT,
    STRING,
    Format,
    Node,
    Tape,
    add,
    character_size,
    literal,
    memcmp,
    require_depth,
    starts_json,
)
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.libc.string import memcpy

from consumer.input.formats.diagnosis import why_not_json
from consumer.values.fields import RecordError


class JsonFormat(Format):
    """The format of JSON records.

    With `unwraps`, a record in Kafka Connect's wrapper, `{"schema": ..., "payload": ...}`, is read
    as its payload. With `applies_schema` too, that schema turns the payload's times and decimals
    into nodes of those kinds.
    """

    def __init__(self, unwraps: cython.bint = True, applies_schema: cython.bint = True) -> None:
        self.unwraps = unwraps
        self.applies_schema = applies_schema
        self.parser = Parser()

    def read(self, tape: Tape, data: Span) -> cython.int:
        root: cython.int = self.parser.document(tape, data)
        text: Span = tape.nodes[root].text
        if tape.nodes[root].kind == STRING and starts_json(text):
            root = self.parser.document(tape, text)
        return payload_of(tape, root, self.applies_schema) if self.unwraps else root


class Parser:
    """A recursive-descent parser of one JSON document at a time.

    Each private step takes the place that it reads from, and returns the place after what it read.
    Text that is not valid raises RecordError.
    """

    def document(self, tape: Tape, data: Span) -> cython.int:
        """Parse a whole document onto the tape, and return its root.

        Objects that follow one another, as in JSON Lines, become the items of an array.
        """
        self.start: Place = data.start
        self.end: Place = data.start + data.size
        at: Place = data.start
        if data.size >= 3 and not memcmp(at, cython.cast(cython.p_char, b"\xef\xbb\xbf"), 3):
            at += 3  # a byte order mark
        no_name = Span(cython.NULL, 0)
        several = add(tape, ARRAY, no_name)  # becomes the root only if a second object follows
        root: cython.int = several + 1
        at = self._skip_space(self._item(tape, at, no_name, 1))
        while self._byte(at) == ord("{") and tape.nodes[several + 1].kind == OBJECT:
            at = self._skip_space(self._item(tape, at, no_name, 1))
            root, tape.nodes[several].end = several, tape.count
        if at < self.end:
            self._fail(at, "nothing more")
        return root

    def _item(self, tape: Tape, at: Place, name: Span, depth: cython.int) -> Place:
        """Read one value of any kind, as a node with this name."""
        at = self._skip_space(at)
        opening = self._byte(at)
        if opening == ord("{") or opening == ord("["):
            return self._container(tape, at, name, depth)
        number = add(tape, STRING, name)
        node = tape.nodes + number
        if opening == ord('"'):
            return self._string(tape, at + 1, cython.address(node.text))
        return self._number_or_word(at, node)

    def _container(self, tape: Tape, at: Place, name: Span, depth: cython.int) -> Place:
        """Read an object or an array, from its opening bracket."""
        require_depth(depth)
        is_object: cython.bint = at[0] == ord("{")
        node = add(tape, OBJECT if is_object else ARRAY, name)
        closing: cython.uchar = ord("}") if is_object else ord("]")
        name = Span(cython.NULL, 0)
        at = self._skip_space(at + 1)
        more: cython.bint = self._byte(at) != closing
        while more:
            if is_object:
                at = self._expect(at, ord('"'), "a name in quotes")
                at = self._string(tape, at, cython.address(name))
                at = self._expect(at, ord(":"), "a colon")
            at = self._skip_space(self._item(tape, at, name, depth + 1))
            more = self._byte(at) == ord(",")
            if more:
                at += 1
        tape.nodes[node].end = tape.count
        return self._expect(at, closing, "a comma or a closing bracket")

    def _number_or_word(self, start: Place, node: cython.pointer[Node]) -> Place:
        """Read a number or a bare word into the node. A number is kept as its text."""
        end: Place = self.end
        kind: cython.int = INTEGER
        first: Place = start
        if self._byte(start) == ord("-"):
            first += 1
        at: Place = _digits(first, end)
        if at == first:
            return self._word(start, node)
        if first[0] == ord("0"):
            at = first + 1  # JSON allows no digit after a leading zero
        if end - at > 1 and at[0] == ord(".") and ord("0") <= at[1] <= ord("9"):
            kind, at = NUMERAL, _digits(at + 1, end)
        if end - at > 1 and at[0] in b"eE":
            first = at + 2 if at[1] in b"+-" else at + 1
            if _digits(first, end) > first:
                kind, at = NUMERAL, _digits(first, end)
        node.kind, node.text = kind, Span(start, at - start)
        return at

    def _word(self, at: Place, node: cython.pointer[Node]) -> Place:
        """Read null, true, false, NaN or an infinity into the node."""
        if _starts_with(at, self.end, literal("null")):
            node.kind, node.text = NOTHING, Span(at, 4)
        elif _starts_with(at, self.end, literal("true")):
            node.kind, node.text = BOOLEAN, Span(at, 4)
        elif _starts_with(at, self.end, literal("false")):
            node.kind, node.text = BOOLEAN, Span(at, 5)
        elif _starts_with(at, self.end, literal("NaN")):
            node.kind, node.text = NUMERAL, Span(at, 3)
        elif _starts_with(at, self.end, literal("Infinity")):
            node.kind, node.text = NUMERAL, Span(at, 8)
        elif _starts_with(at, self.end, literal("-Infinity")):
            node.kind, node.text = NUMERAL, Span(at, 9)
        else:
            self._fail(at, "a value")
        return at + node.text.size

    def _byte(self, at: Place) -> cython.uchar:
        """Return the byte at this place, or 0 at the end of the document."""
        return at[0] if at < self.end else 0

    def _skip_space(self, at: Place) -> Place:
        while at < self.end and at[0] <= 32 and at[0] in b" \t\r\n":
            at += 1
        return at

    def _expect(self, at: Place, mark: cython.uchar, description: str) -> Place:
        """Move past `mark`, which must come next, apart from white space."""
        if self._byte(at) != mark:
            at = self._skip_space(at)
            if self._byte(at) != mark:
                self._fail(at, description)
        return at + 1

    def _string(self, tape: Tape, start: Place, text: cython.pointer[Span]) -> Place:
        """Read a string into `text`, starting just inside its opening quote.

        A string of plain ASCII is borrowed from the record, and not copied.
        """
        at: Place = _plain_text(start, self.end)
        if self._byte(at) != ord('"'):
            return self._escaped_string(tape, start, text)
        text[0] = Span(start, at - start)
        return at + 1

    def _escaped_string(self, tape: Tape, at: Place, text: cython.pointer[Span]) -> Place:
        """Read a string that has escapes, or more than ASCII, into the tape's memory.

        Unescaping never makes a string longer, so its size in the record is room enough.
        """
        stop: Place = at
        while stop < self.end and stop[0] != ord('"'):
            stop += 2 if stop[0] == ord("\\") and self.end - stop > 1 else 1
        start: cython.p_uchar = tape.room(stop - at)
        out: cython.p_uchar = start
        while at < stop:
            byte = at[0]
            if byte != ord("\\"):
                size = character_size(at, stop) if byte > 127 else 1
                if not size or byte < 32:
                    self._fail(at, "UTF-8 with no control character")
                for i in range(size):
                    out[i] = at[i]
                out += size
                at += size
            elif stop - at > 1 and at[1] in b'"\\/bfnrt':
                byte = at[1]
                out[0] = b"\b\f\n\r\t"[b"bfnrt".index(byte)] if byte in b"bfnrt" else byte
                out += 1
                at += 2
            else:
                code: cython.uint = self._code_unit(at)
                at += 6
                if 0xD800 <= code < 0xDC00:  # the high half of a surrogate pair
                    low = self._code_unit(at)
                    at += 6
                    if 0xDC00 <= low < 0xE000:
                        code = 0x10000 + (code - 0xD800 << 10) + low - 0xDC00
                if 0xD800 <= code < 0xE000:
                    self._fail(at, "both halves of a surrogate pair")
                out += _write_utf8(out, code)
        if stop == self.end:
            self._fail(at, "a closing quote")
        text[0] = Span(start, out - start)
        return at + 1

    def _code_unit(self, at: Place) -> cython.uint:
        r"""Return the UTF-16 code unit that a six-byte escape such as `\u00e9` stands for."""
        if self.end - at < 6 or at[0] != ord("\\") or at[1] != ord("u"):
            self._fail(at, "a known escape")
        code: cython.uint = 0
        for i in range(2, 6):
            # These are unsigned, so a byte below the range wraps round to above it.
            digit: cython.uchar = at[i] - ord("0")
            letter: cython.uchar = (at[i] | 32) - ord("a")  # `| 32` makes a letter lower case
            if digit > 9 and letter > 5:
                self._fail(at, "four hexadecimal digits")
            code = code << 4 | (digit if digit <= 9 else letter + 10)
        return code

    def _fail(self, at: Place, expected: str) -> cython.int:
        """Raise RecordError, naming the format that the bytes seem to be, or what was expected."""
        head: bytes = self.start[: min(self.end - self.start, 64)]
        raise RecordError(why_not_json(head, f"expected {expected}, at byte {at - self.start}"))


def _write_utf8(out: cython.p_uchar, code: cython.uint) -> cython.int:
    """Write a code point as UTF-8, and return how many bytes that took."""
    if code < 0x80:
        out[0] = code
        return 1
    following: cython.int = 1 if code < 0x800 else 2 if code < 0x10000 else 3
    # The first byte starts with 110, 1110 or 11110. Each that follows has 10 and six bits of code.
    out[0] = 0xFF80 >> following | code >> 6 * following
    for i in range(1, following + 1):
        out[i] = 0x80 | code >> 6 * (following - i) & 0x3F
    return following + 1


def _starts_with(at: Place, end: Place, word: Span) -> cython.bint:
    return end - at >= word.size and not memcmp(at, word.start, word.size)


def _plain_text(at: Place, end: Place) -> Place:
    """Return the place of the first quote, backslash, control character or byte over 127.

    If there is none, return `end`.
    """
    word: cython.ulonglong = 0
    while end - at >= 8:
        memcpy(cython.address(word), at, 8)
        # A subtraction sets a byte's top bit if it takes the byte below zero. The borrow may flag
        # later bytes wrongly, but only the first flag is used.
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


def _digits(at: Place, end: Place) -> Place:
    """Return the place of the first byte that is not a digit, or `end` if there is none."""
    word: cython.ulonglong = 0
    while end - at >= 8:
        memcpy(cython.address(word), at, 8)
        # A byte under "0" gets its top bit set in `below`, and one over "9" in `above`.
        below, above = word - each_byte(ord("0")), word + each_byte(127 - ord("9"))
        stops: cython.ulonglong = (below | above | word) & each_byte(128)
        if stops:
            return at + lowest_bit(stops) // 8
        at += 8
    while at < end and ord("0") <= at[0] <= ord("9"):
        at += 1
    return at
