"""Splits a table's row into cells, and removes their quotes and the white space around them."""

import re
from typing import Any

import cython
from cython.cimports.consumer.input.files._cells import Cell
from cython.cimports.consumer.input.formats._tape import Tape, memcmp, span_of
from cython.cimports.consumer.values._event_writer import Span
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING, PyByteArray_Resize
from cython.cimports.libc.string import memcpy

_LOOSE_NUMBERS = re.compile(r"-?\d+([\s,]+[-+]?[\d.]+)+")


class Quoted(str):
    """The text of a cell that stood in quotes, and so is never read as a missing value."""


class Cells:
    """A reusable splitter of rows, which holds the cells of the row that it split last.

    A `delimiter` of one space stands for any run of white space. With `dimacs`, a line may start
    with a letter that gives its kind: `a` or `e` comes before an edge, and a line that starts with
    `c`, `p` or `n` has no cells.
    """

    def __init__(self, delimiter: str, dimacs: cython.bint = False) -> None:
        self.delimiter = delimiter.encode()
        self.spaced = delimiter == " "
        self.dimacs = dimacs
        self._cells = bytearray()
        self.count = 0

    def of(self, row: bytes) -> list[Any]:
        """Return a row's cells as strings. A cell that stood in quotes is a `Quoted`."""
        tape = Tape()
        self.split(tape, span_of(row))
        texts = []
        for i in range(self.count):
            text = self.cells[i].text.start[: self.cells[i].text.size].decode()
            texts.append(Quoted(text) if self.cells[i].quoted else text)
        return texts

    def split(self, tape: Tape, row: Span) -> cython.int:
        """Split a row into `self.cells` and `self.count`.

        The cells point into the row or into the tape's memory, and are only valid as long as both
        are.
        """
        at: cython.p_const_uchar = row.start
        end: cython.p_const_uchar = row.start + row.size
        self.count = 0
        if self.dimacs and row.size and at[0] in b"aecpn" and (row.size == 1 or at[1] <= 32):
            at = at + 1 if at[0] in b"ae" else end
        while True:
            while at < end and (at[0] == ord(" ") or (self.spaced and at[0] in b"\t\f\v")):
                at += 1
            if at == end and self.spaced:
                break
            if at < end and at[0] == ord('"') and not self.dimacs:
                at = self._quoted(tape, at + 1, end)
            else:
                start: cython.p_const_uchar = at
                while at < end and not self._at_delimiter(at, end):
                    at += 1
                self._add(start, at, False)
            if at == end:
                break
            at += len(self.delimiter)
        return self._split_loosely(tape, row) if self.count == 1 and not self.dimacs else 0

    def _at_delimiter(self, at: cython.p_const_uchar, end: cython.p_const_uchar) -> cython.bint:
        if self.spaced:
            # No white space is above 32, so the first test settles most bytes.
            return at[0] <= 32 and at[0] in b" \t\f\v"
        mark = span_of(self.delimiter)
        if at[0] != mark.start[0] or mark.size == 1:
            return at[0] == mark.start[0]
        return end - at >= mark.size and not memcmp(at, mark.start, mark.size)

    def _quoted(
        self, tape: Tape, at: cython.p_const_uchar, end: cython.p_const_uchar
    ) -> cython.p_const_uchar:
        """Add the cell whose opening quote is just before `at`, and return where it ends.

        Two quotes in a row stand for one. Text after the closing quote belongs to the cell too.
        """
        stop: cython.p_const_uchar = at
        while stop < end and (stop[0] != ord('"') or (end - stop > 1 and stop[1] == ord('"'))):
            stop += 2 if stop[0] == ord('"') else 1
        # The closing quote is here, or the row's end if there is none.
        closing: cython.p_const_uchar = stop
        while stop < end and not self._at_delimiter(stop, end):
            stop += 1
        text: cython.p_uchar = tape.room(stop - at)
        size: cython.Py_ssize_t = 0
        last: cython.p_const_uchar = stop
        while last > closing and last[-1] <= 32:
            last -= 1
        while at < last:
            if at != closing:
                text[size] = at[0]
                size += 1
            at += 2 if at < closing and at[0] == ord('"') else 1
        self._add(text, text + size, True)
        if self.cells[self.count - 1].text.size:  # unless it is blank, undo the trimming
            self.cells[self.count - 1].text = Span(text, size)
        return stop

    def _add(
        self, start: cython.p_const_uchar, end: cython.p_const_uchar, quoted: cython.bint
    ) -> cython.int:
        """Append a cell, without the white space at either end of it."""
        while start < end and end[-1] <= 32 and end[-1] in b" \t\n\f\v":
            end -= 1
        while start < end and start[0] <= 32 and start[0] in b" \t\n\f\v":
            start += 1
        if start < end and (start[0] > 127 or end[-1] > 127):  # perhaps a no-break space
            text: str = start[: end - start].decode()
            start += len(text[: len(text) - len(text.lstrip())].encode())
            end = start + len(text.strip().encode())
        if self.count * cython.cast(cython.Py_ssize_t, cython.sizeof(Cell)) == len(self._cells):
            PyByteArray_Resize(self._cells, (2 * self.count + 8) * cython.sizeof(Cell))
            self.cells = cython.cast(cython.pointer[Cell], PyByteArray_AS_STRING(self._cells))
        self.cells[self.count] = Cell(Span(start, end - start), quoted)
        self.count += 1
        return 0

    def _split_loosely(self, tape: Tape, row: Span) -> cython.int:
        """Split again a row that gave only one cell, as it may have another delimiter.

        A row of numbers is split at commas and white space. If the delimiter is white space, any
        unquoted row is split at Unicode's other spaces too.
        """
        text: str = row.start[: row.size].decode().strip()
        if _LOOSE_NUMBERS.fullmatch(text):
            text = text.replace(",", " ")
        elif not self.spaced or self.cells[0].quoted:
            return 0
        self.count = 0
        for word in text.split():
            encoded: bytes = word.encode()
            copy = tape.room(len(encoded))
            memcpy(copy, cython.cast(cython.p_char, encoded), len(encoded))
            self._add(copy, copy + len(encoded), False)
        return 0
