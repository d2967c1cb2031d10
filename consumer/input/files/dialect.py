"""Detects how a table's lines split into cells, and which lines are not rows at all."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from consumer.input.files._cells import Cells
from consumer.input.files._splitter import Splitter
from consumer.input.files.lines import Line
from consumer.settings import Files
from consumer.values.errors import BadFileError, SettingsError
from consumer.values.fields import is_number
from consumer.values.text import excerpt

Row = tuple[int, list[str]]
"""The number of the line that a row starts on, and the row's cells."""

SPACE = " "
"""The delimiter that stands for any run of white space."""

_DELIMITERS = "\t;|,"  # the earlier one wins a tie
_QUOTED = re.compile(r'"[^"]*"')
_ATTRIBUTES = re.compile(r"(?<=[\s,;|])\{.*\}\s*$")  # NetworkX's {'weight': 2} after an edge
_GROUPED = r"-?\d{1,3}(?:,\d{3})+"  # a number such as 1,234
# Two integers that start a line, with their delimiter as group 1. The comma is tried last, as it
# may also separate thousands.
_TWO_NUMBERS = (
    re.compile(rf"\s*(?:{_GROUPED}|-?\d+)([ \t;|]) *(?:{_GROUPED}|-?\d+)(\1|\s|$)"),
    re.compile(r"\s*-?\d+(,) *-?\d+(\1|\s|$)"),
)
_PROBLEM_LINE = re.compile(r"p\s+[A-Za-z_]+\s+\d+\s+\d+(\s+\d+)*\s*")  # DIMACS: p edge 5 7
_DIMACS_COMMENT = re.compile(r"c(\s|$)")
_SIZE_LINE = re.compile(r"%*\s*(\d+)\s+(\d+)\s+\d+\s*")  # Matrix Market: rows, columns, entries
_MARKED = re.compile(r"\s*[#%][^\s#%]")  # such as #tag, which could be a comment or an id


@dataclass(frozen=True)
class Dialect:
    """The way that one table is written: its delimiter, its preamble and its comments."""

    delimiter: str = SPACE
    kind: str = "table"
    """One of "table", "dimacs", "matrix-market" and "attributes" (rows end with a dictionary)."""
    bipartite: bool = False
    """The file says that its two columns number different things."""
    skip_to: int = 0
    """The number of the last line before the rows, or 0."""
    marked_ids: bool = False
    """A line that starts with # or %, and no space, is a row."""

    def splitter(self) -> Splitter:
        quoting = "" if self.kind in ("dimacs", "attributes") else self.delimiter
        return Splitter(quoting, self.skip_to, self.marked_ids)

    def cells(self) -> Cells:
        return Cells(self.delimiter, self.kind == "dimacs")


def quote_row(row: Row) -> str:
    """Return a row's line number and the start of its cells, for a message."""
    number, cells = row
    return f"line {number} ({excerpt(', '.join(cells), 200)})"


def detect(sample: list[Line], settings: Files) -> Dialect:
    """Return a table's dialect, given its first lines that are not blank.

    Matrix Market, DIMACS and a spreadsheet's `sep=;` line each fix the delimiter. Otherwise it is
    that of --delimiter, or a guess.
    """
    first = sample[0][1].strip().lower()
    content = [(number, line) for number, line in sample if line.lstrip()[0] not in "#%"]
    if first.startswith("%%matrixmarket"):
        return _matrix_market(sample, content)
    opening = next((line for _, line in content if not _DIMACS_COMMENT.match(line)), "")
    if _PROBLEM_LINE.fullmatch(opening):
        return Dialect(SPACE, "dimacs")
    marked = [(number, line) for number, line in sample if _MARKED.match(line)]
    if re.fullmatch(r"sep=.", first):  # a spreadsheet's hint
        found, content = Dialect(first[-1], skip_to=sample[0][0]), content[1:]
    else:
        lines = [line for _, line in (content if len(content) > 1 else sorted(content + marked))]
        bare = [_ATTRIBUTES.sub("", line) for line in lines]
        delimiter = _named(settings.delimiter) if settings.delimiter else _delimiter_of(bare)
        kind = "attributes" if lines and all(map(str.__ne__, lines, bare)) else "table"
        found = Dialect(delimiter, kind, bipartite=bool(re.match(r"%\s*bip\b", first)))
    if settings.comments is None:
        return replace(found, marked_ids=_starts_rows_with_marks(found, content, marked))
    return replace(found, marked_ids=not settings.comments)


def _starts_rows_with_marks(found: Dialect, content: list[Line], marked: list[Line]) -> bool:
    """Return whether the `marked` lines, which start like #tag, are rows and not comments.

    Hashtags are ids if they are in the second column too. Failing that, the table must have a
    delimiter other than white space, and enough such lines below its first row, all as wide as that
    row. They are never ids if the first column otherwise holds numbers.
    """
    cells = found.cells()
    plain, tagged = ([cells.of(line.encode()) for _, line in lines] for lines in (content, marked))
    if any(_MARKED.match(cell) for row in plain + tagged for cell in row[1:2]):
        return not (plain and all(is_number(row[0]) for row in plain[1:] or plain))
    if not plain or any(is_number(row[0]) for row in plain if row):
        return False
    below = [row for (n, _), row in zip(marked, tagged, strict=True) if n > content[0][0]]
    fitting = [row for row in below if len(row) == len(plain[0]) > 1]
    return (
        found.delimiter != SPACE
        and len(fitting) == len(below) > 0
        and (any(row[0].startswith("#") for row in plain) or 3 * len(fitting) >= len(plain))
    )


def _matrix_market(sample: list[Line], content: list[Line]) -> Dialect:
    """Return the dialect of a Matrix Market file, which passes over its size line.

    The size line is sometimes commented out, or missing. So the first line of content is only taken
    for it if the entries fit within its bounds, and no comment gives other bounds. A matrix that is
    not square is bipartite.
    """
    if "coordinate" not in sample[0][1].lower() or not content:
        raise BadFileError("only Matrix Market's coordinate form, with its entries, lists edges")
    size, entries = _SIZE_LINE.fullmatch(content[0][1]), [line.split() for _, line in content[1:]]
    bounds = size.groups() if size else ()
    fits = all(
        int(e[i]) <= int(bound)
        for e in entries
        for i, bound in enumerate(bounds)
        if e[i:] and e[i].isdigit()
    )
    noted = [m for n, line in sample if n < content[0][0] and (m := _SIZE_LINE.fullmatch(line))]
    if size and fits and (not noted or noted[-1].groups() == bounds):
        return Dialect(SPACE, "matrix-market", bounds[0] != bounds[1], skip_to=content[0][0])
    return Dialect(SPACE, "matrix-market", bool(noted) and noted[-1][1] != noted[-1][2])


def _named(name: str) -> str:
    """Return the delimiter that a value of --delimiter stands for."""
    delimiter = {"tab": "\t", "\\t": "\t", "space": SPACE}.get(name, name)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise SettingsError("--delimiter is one character, 'tab' or 'space'.")
    return delimiter


def _delimiter_of(content: list[str]) -> str:
    """Guess the delimiter of some lines.

    If most lines start with two numbers, it is what joins them. Otherwise it is the candidate that
    is in the most lines, provided that is at least half, and a comma loses ties. Failing both, it
    is white space.
    """
    lines = [_QUOTED.sub("_", line).rstrip("\n") for line in content]
    matches = (_TWO_NUMBERS[0].match(line) or _TWO_NUMBERS[1].match(line) for line in lines)
    for mark, share in Counter(match[1] for match in matches if match).items():
        if share * 2 > len(lines):
            return mark
    shares = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] * 2 >= len(lines) else SPACE
