"""Presents a table's row to the mapping as a record with named fields.

Only the cells that the mapping will ask for become fields.
"""

import re
from typing import Any

import cython
from cython.cimports.consumer.input.files._cells import Cell, Cells
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    CELL,
    NOTHING,
    NUMERAL,
    OBJECT,
    Format,
    Tape,
    add,
    literal,
    same,
    span_of,
)
from cython.cimports.consumer.values._event_writer import Span

from consumer.values.fields import RecordError, is_number
from consumer.values.text import excerpt

GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?")


class ColumnReader:
    """A `table.Column`, in the form that compiled code can test quickly for every row."""

    def __init__(self, column: Any) -> None:
        self.name, self.index = column.name.encode(errors="replace"), column.index
        self.is_end, self.is_sign = column.role in ("u", "v"), column.role == "sign"
        self.is_op, self.floated = column.role == "op", column.floated
        self.points_group = column.points_group
        self.missing = frozenset([word.encode() for word in column.missing])
        self.doubtful = frozenset([word.encode() for word in column.doubtful])
        self.first_bytes: cython.p_uchar
        for word in self.missing | self.doubtful:
            self.first_bytes[cython.cast(bytes, word)[0]] = True


class TableFormat(Format):
    """The input format of a table's rows, which a decoder uses as it would JSON or Avro.

    A `Table` creates it for one file. `incomplete` counts the rows that were passed over because
    one of their two vertices is a missing value.
    """

    def __init__(
        self,
        cells: Cells,
        columns: list[Any],
        header: list[Any],
        width: cython.Py_ssize_t,
        any_width: cython.bint,
    ) -> None:
        self.cells, self.width, self.any_width = cells, width, any_width
        self.columns = [ColumnReader(column) for column in columns]
        self.header = [name.encode() for name in header]
        self.numbers_may_run_on = cells.spaced or not header
        self.incomplete = 0

    def read(self, tape: Tape, data: Span) -> cython.int:
        """Put a row's fields on the tape as an object, and return that object's node.

        Return ABSENT for a row to pass over: a blank one, a repeat of the header, or one in which a
        vertex is a missing value. Raise RecordError for a bad row.
        """
        self.cells.split(tape, data)
        if self._is_blank_or_header():
            return ABSENT
        if self.cells.count > self.width and not self.any_width:
            self._check_width()
        root = add(tape, OBJECT, Span(cython.NULL, 0))
        empty_ends: cython.int = 0
        for i in range(len(self.columns)):
            column = cython.cast(ColumnReader, self.columns[i])
            node = add(tape, NOTHING, span_of(column.name))
            cell = Cell(literal(""), False)
            if column.index < self.cells.count:
                cell = self.cells.cells[column.index]
            text: Span = cell.text
            if column.is_sign:
                text = _op_of_sign(text)
            if not text.size:
                if column.is_end:
                    empty_ends += 1
            elif column.first_bytes[text.start[0]] and self._is_missing(column, cell):
                if column.is_end:
                    if not tape.is_second_look:
                        self.incomplete += 1
                    return ABSENT
            else:
                if column.points_group and GROUPED_BY_POINTS.fullmatch(
                    text.start[: text.size].decode()
                ):
                    text = tape.keep(text.start[: text.size].replace(b".", b""))
                tape.nodes[node].kind, tape.nodes[node].text = CELL, text
                if column.floated and is_float(text):
                    tape.nodes[node].kind = NUMERAL
                # remove_vertex needs no `v`. No other operation's name has that length.
                if column.is_op and text.size == len("remove_vertex"):
                    empty_ends -= 1
        if empty_ends > 0:
            raise RecordError("it does not have two vertices")
        tape.nodes[root].end = tape.count
        return root

    def fields_of(self, row: bytes) -> Any:
        """Return the fields of a row that has been read before, as Python objects."""
        tape = Tape()
        tape.is_second_look = True
        return tape.value(self.read(tape, span_of(row)))

    def _is_blank_or_header(self) -> cython.bint:
        """Return whether all the cells are empty, or they repeat the header, as in joined files."""
        blank: cython.bint = True
        repeats: cython.bint = self.cells.count == len(self.header)
        for i in range(self.cells.count):
            text: Span = self.cells.cells[i].text
            blank = blank and not text.size
            repeats = repeats and same(text, span_of(cython.cast(bytes, self.header[i])))
            if not (blank or repeats):
                return False
        return True

    def _check_width(self) -> cython.int:
        """Raise RecordError if a row's extra cells may mean that an id has a delimiter in it.

        Empty cells at the end do not count. A number has no delimiter in it, so with
        `numbers_may_run_on` a row passes if its vertices are numbers.
        """
        cells, count = self.cells.cells, self.cells.count
        while count > self.width and not cells[count - 1].text.size:
            count -= 1
        for i in range(len(self.columns) if count > self.width else 0):
            column = cython.cast(ColumnReader, self.columns[i])
            if not self.numbers_may_run_on or (
                column.is_end and not is_float(cells[column.index].text)
            ):
                raise RecordError(
                    f"it has {self.cells.count} cells, not {self.width}; "
                    "is a quote missing? See --delimiter"
                )
        return 0

    def _is_missing(self, column: ColumnReader, cell: Cell) -> cython.bint:
        """Return whether a cell is a missing value. Raise RecordError if it could also be an id."""
        word: bytes = cell.text.start[: cell.text.size]
        if word in column.doubtful and not cell.quoted:
            name = word.decode()
            raise RecordError(
                f"{name} may be a missing value or an id; pass --missing {name!r} or --missing ''"
            )
        return word in column.missing and not cell.quoted


def _op_of_sign(sign: Span) -> Span:
    """Return the name of the operation that a sign stands for: +1 inserts, and -1 removes."""
    if same(sign, literal("-1")) or same(sign, literal("-")):
        return literal("remove")
    if same(sign, literal("+1")) or same(sign, literal("+")) or same(sign, literal("1")):
        return literal("insert")
    raise RecordError(f"the sign is {excerpt(sign.start[: sign.size].decode())}, not +1 or -1")


def is_float(text: Span) -> cython.bint:
    """Return whether the text is a number, with or without a fraction.

    Plain digits with at most one point are recognised without a call into Python.
    """
    points: cython.int = 0
    for i in range(text.size):
        if i and not points and text.start[i] == ord("."):
            points = 1
        elif not ord("0") <= text.start[i] <= ord("9"):
            return is_number(text.start[: text.size].decode())
    return text.size > 0
