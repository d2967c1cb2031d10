"""The forms of --normalize, each of which gives a value its one spelling."""

import unicodedata
from typing import Any

import cython
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.consumer.values._forms import (
    AF_INET6,
    DIGITS,
    IP,
    LONGEST_ADDRESS,
    LOWER,
    PHONE,
    TRIM,
    inet_pton,
    snprintf,
)
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memchr, memcmp, memcpy

from consumer.values.phones import in_e164

KINDS = {"trim": TRIM, "lower": LOWER, "digits": DIGITS, "ip": IP, "phone": PHONE}
UNREADABLE = cython.declare(Span, Span(cython.NULL, 0))
MAPPED_IPV4 = cython.declare(bytes, bytes(10) + b"\xff\xff")  # the start of ::ffff:a.b.c.d


class Form:
    """One form, such as `lower` or `phone=DE`. It is for one thread at a time.

    `unreadable` counts the values that the form could not read, and so only trimmed.
    """

    def __init__(self, name: str) -> None:
        kind, _, region = name.partition("=")
        self.name, self.kind, self.region = name, KINDS[kind], region or None
        self.unreadable, self._buffer = 0, bytearray(256)

    def spell(self, value: str) -> str:
        """Return a value in this form."""
        encoded: bytes = value.encode()
        result = self.apply(Span(encoded, len(encoded)))
        return result.start[: result.size].decode()

    def apply(self, text: Span) -> Span:
        """Return valid UTF-8 in this form. The result holds until the next call."""
        text = trimmed(text)
        if self.kind == TRIM:
            return text
        result = self._address(text) if self.kind == IP else self._in_ascii(text)
        if not result.start and self.kind != IP:
            value: str = text.start[: text.size].decode()
            result = trimmed(self._keep(_in_unicode(value, self.kind, self.region).encode()))
        if result.size:
            return result
        self.unreadable += 1
        return text

    def _in_ascii(self, text: Span) -> Span:
        """Apply `lower` or `digits` to ASCII text. Return a null span for anything else."""
        if self.kind == PHONE:
            return UNREADABLE
        out = self._room(text.size)
        size: cython.Py_ssize_t = 0
        for at in range(text.size):
            byte: cython.uchar = text.start[at]
            if byte > 127:
                return UNREADABLE
            if self.kind == LOWER or ord("0") <= byte <= ord("9"):
                out[size] = byte + 32 if ord("A") <= byte <= ord("Z") else byte
                size += 1
        return Span(out, size)

    def _address(self, text: Span) -> Span:
        """Return an IP address as RFC 5952 writes it, or a null span if the text is not one."""
        if _is_ipv4(text):
            return text
        text = _without_port(text)
        if _is_ipv4(text):
            return text
        terminated = cython.declare(cython.char[65])  # LONGEST_ADDRESS and a final 0
        address = cython.declare(cython.uchar[16])
        if not 0 < text.size <= LONGEST_ADDRESS or memchr(text.start, 0, text.size):
            return UNREADABLE
        memcpy(terminated, text.start, text.size)
        terminated[text.size] = 0
        has_zone: cython.bint = memchr(text.start, ord("%"), text.size) != cython.NULL
        if has_zone or inet_pton(AF_INET6, terminated, address) != 1:  # macOS would drop a zone
            return UNREADABLE
        out = self._room(LONGEST_ADDRESS)
        if memcmp(address, cython.cast(cython.p_char, MAPPED_IPV4), 12) != 0:
            return Span(out, _write_ipv6(address, out))
        a, b, c, d = address[12], address[13], address[14], address[15]
        return Span(out, snprintf(cython.cast(cython.p_char, out), 16, "%d.%d.%d.%d", a, b, c, d))

    def _keep(self, text: bytes) -> Span:
        out = self._room(len(text))
        memcpy(out, cython.cast(cython.p_char, text), len(text))
        return Span(out, len(text))

    def _room(self, size: cython.Py_ssize_t) -> cython.p_uchar:
        if size > len(self._buffer):
            PyByteArray_Resize(self._buffer, size)
        return cython.cast(cython.p_uchar, PyByteArray_AS_STRING(self._buffer))


def _in_unicode(value: str, kind: cython.int, region: Any) -> str:
    """Apply `lower`, `digits` or `phone` to any text. Return "" if the form cannot read it."""
    if kind == LOWER:  # case folding can undo NFKC, which is why that is applied twice
        return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", value).casefold())
    if kind == DIGITS:
        return "".join([str(unicodedata.decimal(sign)) for sign in value if sign.isdecimal()])
    return in_e164(value, region)


def trimmed(text: Span) -> Span:
    """Return valid UTF-8 without the white space around it."""
    start: cython.Py_ssize_t = 0
    end: cython.Py_ssize_t = text.size
    while start < end and (size := _white_size(text.start + start, end - start)):
        start += size
    while start < end:
        last: cython.Py_ssize_t = end - 1
        while last > start and text.start[last] & 0xC0 == 0x80:  # inside a longer character
            last -= 1
        if not _white_size(text.start + last, end - last):
            break
        end = last
    return Span(text.start + start, end - start)


def _white_size(at: cython.p_const_uchar, left: cython.Py_ssize_t) -> cython.int:
    """Return the bytes of the character at `at` if Unicode calls it white space, or else 0."""
    if at[0] < 0xC2:
        return at[0] == ord(" ") or ord("\t") <= at[0] <= ord("\r")
    if at[0] == 0xC2 and left >= 2:
        return 2 if at[1] == 0x85 or at[1] == 0xA0 else 0
    if not 0xE1 <= at[0] <= 0xE3 or left < 3:
        return 0
    code: cython.int = (at[0] & 0x0F) << 12 | (at[1] & 0x3F) << 6 | (at[2] & 0x3F)
    is_a_sized_space: cython.bint = 0x2000 <= code <= 0x200A
    return 3 if is_a_sized_space or code in (0x1680, 0x2028, 0x2029, 0x202F, 0x205F, 0x3000) else 0


def _without_port(text: Span) -> Span:
    """Return the address in `1.2.3.4:80`, `[::1]:80` or `[::1]`. Other text stays as it is."""
    colon: cython.Py_ssize_t = text.size - 1
    while colon > 0 and ord("0") <= text.start[colon] <= ord("9"):
        colon -= 1
    if colon > 0 and text.start[colon] == ord(":") and 1 <= text.size - colon - 1 <= 5:
        # Otherwise the digits are the last group of an IPv6 address.
        if text.start[colon - 1] == ord("]") or memchr(text.start, ord("."), colon):
            text.size = colon
    if text.size > 2 and text.start[0] == ord("[") and text.start[text.size - 1] == ord("]"):
        return Span(text.start + 1, text.size - 2)
    return text


def _is_ipv4(text: Span) -> cython.bint:
    """Return whether the text is four numbers up to 255. A leading zero could mean octal."""
    dots: cython.int = 0
    number: cython.int = -1  # until the first digit of each number
    for at in range(text.size):
        byte: cython.uchar = text.start[at]
        if byte == ord(".") and number >= 0:
            dots, number = dots + 1, -1
        elif ord("0") <= byte <= ord("9") and number != 0:
            number = 10 * max(number, 0) + byte - ord("0")
            if number > 255:
                return False
        else:
            return False
    return dots == 3 and number >= 0


def _write_ipv6(address: cython.p_const_uchar, out: cython.p_uchar) -> cython.Py_ssize_t:
    """Write 16 bytes as RFC 5952 says, and return the size. `inet_ntop` differs between systems.

    The longest run of two or more zero groups becomes `::`. In a tie, the first run does.
    """
    digits: cython.p_const_char = "0123456789abcdef"
    gap_start: cython.int = -1
    gap_size: cython.int = 1
    run: cython.int = 0
    group: cython.int
    for group in range(8):
        run = 0 if address[2 * group] or address[2 * group + 1] else run + 1
        if run > gap_size:
            gap_start, gap_size = group - run + 1, run
    size: cython.Py_ssize_t = 0
    for group in range(8):
        if group == gap_start:
            out[size] = out[size + 1] = ord(":")
            size += 2
        if gap_start >= 0 and gap_start <= group < gap_start + gap_size:
            continue
        if size and out[size - 1] != ord(":"):
            out[size] = ord(":")
            size += 1
        value: cython.int = address[2 * group] << 8 | address[2 * group + 1]
        shift: cython.int
        for shift in range(12, -1, -4):
            if value >> shift or shift == 0:
                out[size] = digits[(value >> shift) & 15]
                size += 1
    return size
