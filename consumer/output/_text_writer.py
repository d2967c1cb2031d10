"""Writes JSON's numbers and strings into a growing buffer."""

import cython
from cython.cimports.consumer.output._text_writer import memcpy, raw
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize

HEX_DIGITS = cython.declare(cython.p_const_char, "0123456789abcdef")
# "00", "01" and so on to "99", so that a number is written two digits at a time.
_PAIRS = cython.declare(bytes, b"".join([b"%02d" % number for number in range(100)]))
DIGIT_PAIRS = cython.declare(cython.p_const_char, _PAIRS)


class TextWriter:
    """A buffer of output bytes, which starts with room for `expected` of them.

    No write checks that there is room, so the caller must `reserve` enough first.
    """

    def __init__(self, expected: cython.Py_ssize_t) -> None:
        self.buffer = bytearray()
        self.start: cython.p_char = PyByteArray_AS_STRING(self.buffer)
        self.at: cython.p_char = self.start
        self.end: cython.p_char = self.start
        self.reserve(expected)

    def reserve(self, more: cython.Py_ssize_t) -> cython.int:
        """Make room for `more` bytes. The buffer may move, which spoils pointers into it.

        Allow 24 bytes for a number. For a string, allow six for each byte, as any may need an
        escape, and two for the quotes.
        """
        if self.end - self.at < more:
            used = self.at - self.start
            PyByteArray_Resize(self.buffer, 2 * used + more)
            self.start = PyByteArray_AS_STRING(self.buffer)
            self.at, self.end = self.start + used, self.start + len(self.buffer)
        return 0

    def finish(self) -> bytearray:
        """Return the buffer, cut to what was written. The writer must not be used again."""
        PyByteArray_Resize(self.buffer, self.at - self.start)
        return self.buffer

    def number(self, number: cython.longlong) -> None:
        """Write an integer in decimal."""
        left: cython.ulonglong = number
        if number < 0:
            raw(self, "-")
            left = ~left + 1  # negated as unsigned, which is safe for -2^63 too
        start = self.at
        # Count the digits first, so that they can be filled in from the right.
        bound: cython.ulonglong = 10
        end = start + 1
        while left >= bound:  # at most 2^63, so the bound stops short of overflowing
            end, bound = end + 1, bound * 10
        self.at = end
        while left >= 10:
            end -= 2
            memcpy(end, DIGIT_PAIRS + 2 * (left % 100), 2)
            left //= 100
        if end > start:
            start[0] = ord("0") + left

    def quoted(self, text: Span) -> None:
        """Write UTF-8 text as a JSON string.

        DEL and the C1 controls are escaped too, so that the output is safe to show in a terminal.
        """
        at = self.at
        at[0] = ord('"')
        i: cython.Py_ssize_t = 0
        # Most ids are plain ASCII, which this loop copies without further tests.
        while i < text.size and 32 <= text.start[i] < 127 and text.start[i] not in b'"\\':
            at[i + 1] = text.start[i]
            i += 1
        self.at = at + i + 1
        while i < text.size:
            byte = text.start[i]
            i += 1
            # In UTF-8 the C1 controls, U+0080 to U+009F, are 0xC2 and then their own number.
            is_c1: cython.bint = byte == 0xC2 and i < text.size and text.start[i] < 0xA0
            if is_c1:
                byte = text.start[i]
                i += 1
            if byte < 32 or byte == 127 or is_c1:
                raw(self, "\\u00")
                self.at[0], self.at[1] = HEX_DIGITS[byte >> 4], HEX_DIGITS[byte & 15]
                self.at += 2
                continue
            if byte in b'"\\':
                raw(self, "\\")
            self.at[0] = byte
            self.at += 1
        raw(self, '"')
