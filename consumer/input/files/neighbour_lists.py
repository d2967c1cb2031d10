"""Reads tables that have a row for each vertex: METIS, adjacency lists and adjacency matrices.

Here is a triangle in each layout. A METIS file starts with its counts of vertices and edges, and
then its nth line lists the neighbours of vertex n.

    metis    adjacency    matrix
    3 3      a b c        0 1 1
    2 3      b a c        1 0 1
    1 3      c a b        1 1 0
    1 2
"""

from collections.abc import Iterable, Iterator
from itertools import chain

from consumer.input.files._cells import Quoted
from consumer.input.files.dialect import Row
from consumer.input.files.names import named_endpoints
from consumer.values.errors import BadFileError
from consumer.values.fields import is_number
from consumer.values.text import excerpt

Edge = tuple[str, str]

_NAMES = {
    "metis": "a METIS graph",
    "adjacency": "an adjacency list",
    "matrix": "an adjacency matrix",
}


def detect(rows: list[Row], whole: bool) -> str:
    """Return the layout that a table's first rows show: "edges", "metis", "adjacency" or "matrix".

    `whole` says that the file has no more rows. Raise BadFileError if the rows suggest another
    layout than "edges", but leave a doubt.
    """
    if len(rows) < 3 or max(len(cells) for _, cells in rows) < 3:
        return "edges"
    table = [cells for _, cells in rows]
    if _is_labelled_matrix(table) or (
        len(table[0]) > 4 and _is_matrix(table, whole) and _is_binary(table)
    ):
        return "matrix"
    if whole and _is_metis(table):
        return "metis"
    if named_endpoints(table[0]) or (
        len(table[0]) + 1 == len(table[1]) and isinstance(table[0][0], Quoted)
    ):
        return "edges"  # it has a header
    if whole and _is_mutual(table, 1) and not any(is_number(cells[0]) for cells in table):
        return "adjacency"
    doubts = {
        "matrix": _is_matrix(table, whole),
        "metis": not whole and _starts_as_metis(table) and _is_ragged(table[1:]),
        "adjacency": _is_adjacency(table, whole),
    }
    if layout := next((layout for layout, applies in doubts.items() if applies), None):
        raise BadFileError(
            f"it seems to be {_NAMES[layout]}, from line {rows[0][0]} "
            f"({excerpt(' '.join(table[0]), 200)}) on; pass --layout {layout}, or --layout edges "
            "if each row is one edge"
        )
    return "edges"


def edges(layout: str, rows: Iterable[Row], comments: set[int]) -> Iterator[Edge]:
    """Yield the edges of a table in the given layout.

    `comments` holds the numbers of the comment lines, and may be filled as the rows are read. METIS
    needs them, as it numbers its vertices by their lines, blank ones too.
    """
    if layout == "metis":
        return _metis(iter(rows), comments)
    if layout == "matrix":
        return _matrix(iter(rows))
    return (
        (cells[0].removesuffix(":"), v)
        for _, cells in rows
        for v in cells[1:]
        if v not in ("", ":")
    )


def _metis(rows: Iterator[Row], comments: set[int]) -> Iterator[Edge]:
    """Yield a METIS file's edges, each in both directions, and check their count at the end."""
    last, header = next(rows, (0, []))
    if not _starts_as_metis([header]):
        raise BadFileError(f"line {last} is not METIS's count of vertices and of edges")
    (skip, step), vertex, count = _metis_shape(header), 0, 0
    for number, cells in rows:
        vertex += sum(line not in comments for line in range(last + 1, number + 1))
        last, count = number, count + len(cells[skip::step])
        yield from ((str(vertex), neighbour) for neighbour in cells[skip::step])
    if count != 2 * int(header[1]):
        raise BadFileError(
            f"it declares {header[1]} edges as METIS, and lists {count} of their ends"
        )


def _metis_shape(header: list[str]) -> tuple[int, int]:
    """Return how many sizes and weights start each row, and how many cells each neighbour takes.

    The header's third cell is three binary digits, which say whether there are vertex sizes, vertex
    weights and edge weights. Its fourth is the number of weights that a vertex has.
    """
    sizes, weights, edge_weights = (digit == "1" for digit in "".join(header[2:3]).zfill(3)[-3:])
    return sizes + weights * int("".join(header[3:]) or 1), 1 + edge_weights


def _matrix(rows: Iterator[Row]) -> Iterator[Edge]:
    """Yield an edge for each entry that is not zero. Without labels, vertices count from 0."""
    first = next(rows, (0, [""]))
    labelled = not first[1][0] or not all(map(is_number, first[1]))
    labels = first[1] if labelled else [str(index) for index in range(len(first[1]))]
    for index, (number, cells) in enumerate(rows if labelled else chain([first], rows)):
        # The row of labels may start with a corner cell, which is above the rows' own labels.
        columns = (
            labels[1:]
            if labelled and len(cells) == len(labels) and (not labels[0] or cells[0] in labels[1:])
            else labels
        )
        row, values = (
            (cells[0], cells[1:])
            if len(cells) > len(columns)
            else (columns[index % len(columns)], cells)
        )
        if len(values) != len(columns) or not all(is_number(value or "0") for value in values):
            raise BadFileError(f"line {number} does not have the matrix's {len(columns)} numbers")
        yield from (
            (row, column)
            for column, value in zip(columns, values, strict=True)
            if float(value or 0)
        )


def _is_labelled_matrix(table: list[list[str]]) -> bool:
    """Return whether the first row's names run down the first column too, around numbers."""
    firsts = [cells[0] for cells in table[1:]]
    across = table[0][len(table[0]) - len(table[1]) + 1 :]
    numeric = all(is_number(cell or "0") for cells in table[1:] for cell in cells[1:])
    named = not table[0][0] or not is_number(table[0][0])
    return numeric and named and len(across) > 2 and firsts == across[: len(firsts)]


def _is_binary(table: list[list[str]]) -> bool:
    return all(is_number(cell) and float(cell) in (0, 1) for cells in table for cell in cells)


def _is_matrix(table: list[list[str]], whole: bool) -> bool:
    """Return whether the table is square, or could still be, and is either binary or symmetric."""
    size = len(table[0])
    if any(len(cells) != size for cells in table) or (
        len(table) != size if whole else len(table) > size
    ):
        return False
    shown = range(min(len(table), 100))
    return _is_binary(table) or all(table[i][j] == table[j][i] for i in shown for j in shown)


def _starts_as_metis(table: list[list[str]]) -> bool:
    """Return whether the first row could be a METIS header."""
    header = table[0]
    return (
        2 <= len(header) <= 4
        and all(map(str.isdecimal, header))
        and set("".join(header[2:3])) <= set("01")
    )


def _is_metis(table: list[list[str]]) -> bool:
    """Return whether a whole table's rows agree with the counts in its METIS header."""
    if not (_starts_as_metis(table) and len(table) - 1 <= int(table[0][0])):
        return False
    skip, step = _metis_shape(table[0])
    ends = [cell for cells in table[1:] for cell in cells[skip::step]]
    fit = all(end.isdecimal() and 0 < int(end) <= int(table[0][0]) for end in ends)
    return fit and len(ends) == 2 * int(table[0][1]) and len(set(ends)) == len(table) - 1


def _is_ragged(table: list[list[str]]) -> bool:
    """Return whether the rows have more than two different lengths."""
    return len({len(cells) for cells in table}) > 2


def _is_adjacency(table: list[list[str]], whole: bool) -> bool:
    """Return whether the table looks like an adjacency list.

    In one, each vertex starts a single row, and the cells after its first neighbour are more
    vertices.
    """
    table = [[cell for cell in cells if cell] for cells in table]
    firsts = {cells[0].removesuffix(":") for cells in table}
    if len(firsts) < len(table) or any(len(set(cells)) < len(cells) for cells in table):
        return False
    further = [cell for cells in table for cell in cells[2:]]
    known = firsts | {cell for cells in table for cell in cells[1:2]}
    among = sum(cell in known for cell in further)
    if _is_ragged(table) or all(cells[0].endswith(":") for cells in table):
        return among > 0 or not whole or all(map(str.isdecimal, further))
    # Weights and row numbers can be mistaken for numbered vertices, unless all is mutual.
    return _is_mutual(table, 0) if all(map(is_number, firsts)) else 2 * among > len(further)


def _is_mutual(table: list[list[str]], share: float) -> bool:
    """Return whether the rows list each other as neighbours, judged by their third and later cells.

    At least three of those cells, and at least `share` of them, must start rows of their own. Each
    such row must list the first vertex in return.
    """
    lists = {cells[0]: set(cells[1:]) for cells in table}
    later = [(cells[0], v) for cells in table for v in cells[2:]]
    answers = [u in lists[v] for u, v in later if v in lists]
    return len(lists) == len(table) and len(answers) >= max(3, share * len(later)) and all(answers)
