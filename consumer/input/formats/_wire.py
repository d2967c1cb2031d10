"""A reader for the numbers and runs of bytes that Avro and Protobuf are made of."""

import cython
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.libc.string import memcpy

from consumer.values.fields import RecordError


class Wire:
    """A cursor over a binary record, which checks every read against the record's end.

    The format that owns it sets `at` and `end` for each record. A read that would pass the end
    raises RecordError.
    """

    def __init__(self, format: str) -> None:
        self.format = format
        self.at: cython.p_const_uchar = cython.NULL
        self.end: cython.p_const_uchar = cython.NULL

    def varint(self) -> cython.ulonglong:
        """Read an unsigned number of up to ten bytes, stored seven bits to a byte, lowest first."""
        number: cython.ulonglong = 0
        shift: cython.int = 0
        while self.at < self.end and shift < 70:
            byte: cython.ulonglong = self.at[0]
            self.at += 1
            number |= (byte & 127) << shift
            if byte < 128:
                if shift and not byte:
                    self.is_padded = True
                return number
            shift += 7
        return self.fail("a number is cut short, or too long")

    def zigzag(self) -> cython.longlong:
        """Read a signed varint, in which 0, 1, 2, 3, ... stand for 0, -1, 1, -2, ..."""
        number = self.varint()
        return ~(number >> 1) if number & 1 else number >> 1

    def take(self, size: cython.ulonglong) -> Span:
        """Return the next `size` bytes without copying them, and move past them."""
        if size > cython.cast(cython.ulonglong, self.end - self.at):
            self.fail("it is cut short")
        self.at += size
        return Span(self.at - size, size)

    def real(self, size: cython.int) -> cython.double:
        """Read a little-endian float of 4 or 8 bytes."""
        single: cython.float = 0
        double: cython.double = 0
        if size == 4:
            memcpy(cython.address(single), self.take(4).start, 4)
            return single
        memcpy(cython.address(double), self.take(8).start, 8)
        return double

    def fail(self, fault: str) -> cython.int:
        """Raise RecordError, saying how the record does not fit its schema."""
        raise RecordError(f"it is not {self.format} of its schema: {fault}")
