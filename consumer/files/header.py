"""Tells titles and a header from the first edge, or says that it cannot."""

import logging
import re
from itertools import pairwise

from consumer.errors import BadFileError
from consumer.files._cells import Quoted
from consumer.files.dialect import Row
from consumer.files.names import distinct, named_endpoints, normal, repeated_column, twin_columns
from consumer.text import excerpt
from consumer.values.fields import is_number

log = logging.getLogger(__name__)

_TITLE_ROWS = 10
_DEFAULT_NAME = re.compile(r"(V|X|Var|_c|[Cc]ol(umn)?[ _]?|[Ff]ield_?)(\d)")


def split(rows: list[Row], stated: bool | None, wanted: set[str]) -> tuple[Row | None, int]:
    """The header if there is one, and the index of the first data row.

    `wanted` holds the column names given on the command line.
    """
    if stated is False:
        return None, 0
    for index, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        if _has_default_names(rows, index):
            return rows[index], index + 1
        if all(map(is_number, cells[:2])) or (index and _recurs(rows, index - 1)):
            break
        names = set(map(normal, distinct(cells)))
        configured = wanted and wanted <= names
        if configured or (_names_ends(cells) and (stated or not _recurs(rows, index))):
            return rows[index], index + 1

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
    number, cells = rows[start]
    raise BadFileError(
        f"line {number} ({excerpt(', '.join(cells), 200)}) could be a header or an edge; "
        "pass --header or --no-header"
    )


def with_row_names(header: Row | None, rows: list[Row]) -> Row | None:
    """R gives no name to the column of row names."""
    if header and rows and all(len(cells) == len(header[1]) + 1 for _, cells in rows):
        firsts = [cells[0] for _, cells in rows]
        counts = all(
            a.isdecimal() and b.isdecimal() and int(a) < int(b) for a, b in pairwise(firsts)
        )
        quoted = all(isinstance(cell, Quoted) for cell in (*header[1], *firsts))
        if quoted and (counts or len(set(firsts)) == len(firsts)):
            return header[0], ["", *header[1]]
    return header


def _names_ends(cells: list[str]) -> bool:
    return bool(named_endpoints(cells) or (len(cells) > 2 and repeated_column(distinct(cells))))


def _has_default_names(rows: list[Row], index: int) -> bool:
    """As pandas, R and Spark number columns that have no names, perhaps after an index."""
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
    """How many leading rows have a single cell of words."""
    lone = (
        sum(map(bool, cells)) == 1 and not _has_number(cells) for _, cells in rows[:_TITLE_ROWS]
    )
    return next((index for index, is_title in enumerate(lone) if not is_title), len(rows))


def _words_above_numbers(rows: list[Row]) -> int:
    """How many leading rows have words in a column that holds only numbers further down."""
    for count in range(1, min(len(rows), _TITLE_ROWS + 1)):
        above, below = rows[:count], [cells for _, cells in rows[count:]]
        if any(_has_number(cells[:1]) or _recurs(rows, i) for i, (_, cells) in enumerate(above)):
            return 0
        if len(below[0]) < 2:
            continue
        for column, cell in enumerate(below[0]):
            values = [cells[column] for cells in below if len(cells) > column]
            dated = sum(map(is_figure, values)) >= 0.9 * len(values) and is_figure(cell)
            label = "".join(above[-1][1][column : column + 1])
            # Only numeric ids are proof that several rows are not edges.
            proven = count == 1 or all(map(is_number, below[0][:2]))
            if dated and label and not is_figure(label) and proven:
                return count
    return 0


def _is_edge(rows: list[Row], index: int) -> bool:
    """Whether its ids come up again, or it has the digits that names of columns lack."""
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
    own = rows[index][1]
    ids = set(own[:2]) - {""}
    return any(ids.intersection(cells[:2]) for _, cells in rows[index + 1 :] if cells != own)


def _has_number(cells: list[str]) -> bool:
    return any(map(is_number, cells))


def is_figure(cell: str) -> bool:
    """A number or a date."""
    return bool(re.fullmatch(r"[-+]?\.?\d[\d.,:/TZeE +-]*", cell))
