"""Tells titles and a header from the first edge, or says that it cannot."""

import re
from itertools import pairwise

from consumer.errors import BadFileError
from consumer.files.dialect import Row
from consumer.records.fields import is_number
from consumer.text import excerpt

_TITLE_ROWS = 10
_ENDPOINTS = (
    "u v, src dst, src dest, src trg, src tgt, source target, source destination, from to, "
    "sender receiver, sender recipient, head tail, follower followee, subject object"
)
_DECORATION = re.compile(r"(node|vertex|user|account|name|id)*$")
_PAIRED = {("1", "2"), ("0", "1"), ("a", "b")}


def normal(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


def named_endpoints(cells: list[str]) -> tuple[int, int] | None:
    """Two columns with well-known names, such as Source and Target, or from_id and to_id."""
    names = [_DECORATION.sub("", normal(cell), 1) for cell in cells]
    for u, v in map(str.split, _ENDPOINTS.split(",")):
        if u in names and v in names:
            return names.index(u), names.index(v)
    return None


def twin_columns(cells: list[str]) -> tuple[int, int] | None:
    """Two neighbouring columns named like id_1 and id_2."""
    names = [normal(cell).removesuffix("id") for cell in cells]
    for index, (a, b) in enumerate(pairwise(names)):
        if a[:-1] == b[:-1] and a[:-1].isalpha() and (a[-1], b[-1]) in _PAIRED:
            return index, index + 1
    return None


def split(rows: list[Row], stated: bool | None, wanted: set[str]) -> tuple[Row | None, int]:
    """The header if there is one, and the index of the first data row.

    `wanted` holds the column names given on the command line.
    """
    if stated is False:
        return None, 0
    for index, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        if all(map(is_number, cells[:2])) or (index and _recurs(rows, index - 1)):
            break
        names = set(map(normal, cells))
        configured = wanted and wanted <= names
        if configured or (named_endpoints(cells) and (stated or not _recurs(rows, index))):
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
        f"line {number} ({excerpt(', '.join(cells))}) could be a header or an edge; "
        "pass --header or --no-header"
    )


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
            dated = sum(map(_is_figure, values)) >= 0.9 * len(values) and _is_figure(cell)
            label = "".join(above[-1][1][column : column + 1])
            # Only numeric ids are proof that several rows are not edges.
            proven = count == 1 or all(map(is_number, below[0][:2]))
            if dated and label and not _is_figure(label) and proven:
                return count
    return 0


def _is_edge(rows: list[Row], index: int) -> bool:
    """Whether its ids come up again, or it has the digits that names of columns lack."""
    cells = rows[index][1]
    below = rows[index + 1][1] if rows[index + 1 :] else cells
    figures = (
        _is_figure(own) and _is_figure(under) for own, under in zip(cells, below, strict=False)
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


def _is_figure(cell: str) -> bool:
    """A number or a date."""
    return bool(re.fullmatch(r"[-+]?\.?\d[\d.,:/TZeE +-]*", cell))
