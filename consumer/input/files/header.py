"""Tells a table's titles and header from its first edge, or says that it cannot."""

import logging
import re
from itertools import pairwise

from consumer.input.files._cells import Quoted
from consumer.input.files.dialect import Row, quote_row
from consumer.input.files.names import (
    distinct,
    named_endpoints,
    normal,
    repeated_column,
    twin_columns,
)
from consumer.values.errors import BadFileError
from consumer.values.fields import is_number

log = logging.getLogger(__name__)

_TITLE_ROWS = 10  # how far down a header is looked for
_DEFAULT_NAME = re.compile(r"(V|X|Var|_c|[Cc]ol(umn)?[ _]?|[Ff]ield_?)(\d)")


def split(rows: list[Row], stated: bool | None, wanted: set[str]) -> tuple[Row | None, int]:
    """Return the header, or None if there is none, and the index of the first row of data.

    `stated` is True for --header, False for --no-header, and otherwise None. `wanted` holds the
    column names given on the command line, in their `normal` form. Raise BadFileError if a row
    could be either a header or an edge.
    """
    if stated is False:
        return None, 0
    # First look for a row that its names show to be the header.
    for index, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        if _has_default_names(rows, index):
            return rows[index], index + 1
        if all(map(is_number, cells[:2])) or (index and _recurs(rows, index - 1)):
            break
        names = set(map(normal, distinct(cells)))
        configured = wanted and wanted <= names
        if configured or (_names_ends(cells) and (stated or not _recurs(rows, index))):
            return rows[index], index + 1

    # No names were recognised, so judge the first row below the titles by the rows under it.
    start = _titles(rows)
    if start == len(rows):
        return None, 0
    if stated:
        return rows[start], start + 1
    if words := _words_above_numbers(rows[start:]):
        last = rows[start + words - 1]
        return (last if len(last[1]) == len(rows[start + words][1]) else None), start + words
    if _is_edge(rows, start):
        return None, start
    raise BadFileError(
        f"{quote_row(rows[start])} could be a header or an edge; pass --header or --no-header"
    )


def with_row_names(header: Row | None, rows: list[Row]) -> Row | None:
    """Return the header, with an empty name put first if the rows start with R's row names.

    R gives that column no name, so its header is one cell shorter than its rows. But rows that all
    end in an empty cell are longer for that reason.
    """
    if header and rows and all(len(cells) == len(header[1]) + 1 for _, cells in rows):
        if not any(cells[-1] for _, cells in rows):
            return header
        firsts = [cells[0] for _, cells in rows]
        counts = all(
            a.isdecimal() and b.isdecimal() and int(a) < int(b) for a, b in pairwise(firsts)
        )
        quoted = all(isinstance(cell, Quoted) for cell in (*header[1], *firsts))
        if quoted and (counts or len(set(firsts)) == len(firsts)):
            return header[0], ["", *header[1]]
    return header


def _names_ends(cells: list[str]) -> bool:
    """Return whether the cells name the two ends of an edge, as source and target do."""
    return bool(named_endpoints(cells) or (len(cells) > 2 and repeated_column(distinct(cells))))


def _has_default_names(rows: list[Row], index: int) -> bool:
    """Return whether a row holds the names that pandas, R or Spark give to unnamed columns.

    Examples are `0,1`, `V1,V2` and `_c0,_c1`, perhaps after an index column. `0,1` could also be an
    edge. It is only a header after an index column, or as the first row above ids that are not
    numbers.
    """
    cells, below = rows[index][1], [cells for _, cells in rows[index + 1 :]]
    names = cells[1:] if cells[0] in ("", "Unnamed: 0") else cells
    if len(names) < 2 or not below:
        return False
    if names == [str(number) for number in range(len(names))]:
        worded = not any(is_number(cell) for row in below for cell in row[:2])
        if not (names != cells or worded or index or _recurs(rows, index)):
            log.warning(
                "Line %d is read as an edge; if it is pandas' header, pass --header", rows[0][0]
            )
        return names != cells or (worded and not index)
    matches = [match for name in names if (match := _DEFAULT_NAME.fullmatch(name))]
    counting = [(m[1], int(m[3]) - at) for at, m in enumerate(matches)]
    alike = any(_DEFAULT_NAME.match(cell) for row in below for cell in row)
    return len(matches) == len(names) and len(set(counting)) == 1 and not alike


def _titles(rows: list[Row]) -> int:
    """Return how many leading rows are titles, which have a single cell that is not a number.

    If all of the first _TITLE_ROWS are like that, return the number of rows.
    """
    lone = (
        sum(map(bool, cells)) == 1 and not _has_number(cells) for _, cells in rows[:_TITLE_ROWS]
    )
    return next((index for index, is_title in enumerate(lone) if not is_title), len(rows))


def _words_above_numbers(rows: list[Row]) -> int:
    """Return how many leading rows have words above a column of numbers or dates, or 0."""
    for count in range(1, min(len(rows), _TITLE_ROWS + 1)):
        above, below = rows[:count], [cells for _, cells in rows[count:]]
        if any(_has_number(cells[:1]) or _recurs(rows, i) for i, (_, cells) in enumerate(above)):
            return 0
        if len(below[0]) < 2:
            continue
        for column, cell in enumerate(below[0]):
            values = [cells[column] for cells in below if len(cells) > column]
            numeric = sum(map(is_figure, values)) >= 0.9 * len(values) and is_figure(cell)
            label = "".join(above[-1][1][column : column + 1])
            # Only numeric ids are proof that several rows are not edges.
            proven = count == 1 or all(map(is_number, below[0][:2]))
            if numeric and label and not is_figure(label) and proven:
                return count
    return 0


def _is_edge(rows: list[Row], index: int) -> bool:
    """Return whether a row is surely an edge, and not a header.

    It is if its ids come up again, or if it has the digits or the @ that names of columns lack.
    """
    cells = rows[index][1]
    below = rows[index + 1][1] if rows[index + 1 :] else cells
    figures = (
        is_figure(own) and is_figure(under) for own, under in zip(cells, below, strict=False)
    )
    if _recurs(rows, index) or is_number(cells[0]) or any(figures):
        return True
    has_digits = all(re.search(r"\d|@", cell) for cell in cells[:2])
    return has_digits and not twin_columns(cells)


def _recurs(rows: list[Row], index: int) -> bool:
    """Return whether either of a row's first two cells comes up again in those columns below it.

    Exact copies of the row do not count, as joined files repeat their header.
    """
    own = rows[index][1]
    ids = set(own[:2]) - {""}
    return any(ids.intersection(cells[:2]) for _, cells in rows[index + 1 :] if cells != own)


def _has_number(cells: list[str]) -> bool:
    return any(map(is_number, cells))


def is_figure(cell: str) -> bool:
    """Return whether a cell looks like a number, or like a date or a time in digits."""
    return bool(re.fullmatch(r"[-+]?\.?\d[\d.,:/TZeE +-]*", cell))
