"""How a table's lines split into cells, and which lines are not rows at all."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from consumer.errors import BadFileError, SettingsError
from consumer.files._cells import Cells
from consumer.files._splitter import Splitter
from consumer.files.lines import Line
from consumer.settings import Files
from consumer.values.fields import is_number

Row = tuple[int, list[str]]

SPACE = " "
"""As a delimiter, any run of whitespace."""

_DELIMITERS = "\t;|,"
_QUOTED = re.compile(r'"[^"]*"')
_ATTRIBUTES = re.compile(r"(?<=[\s,;|])\{.*\}\s*$")  # as NetworkX writes them
_GROUPED = r"-?\d{1,3}(?:,\d{3})+"
_TWO_NUMBERS = (
    re.compile(rf"\s*(?:{_GROUPED}|-?\d+)([ \t;|]) *(?:{_GROUPED}|-?\d+)(\1|\s|$)"),
    re.compile(r"\s*-?\d+(,) *-?\d+(\1|\s|$)"),
)
_PROBLEM_LINE = re.compile(r"p\s+[A-Za-z_]+\s+\d+\s+\d+(\s+\d+)*\s*")
_DIMACS_COMMENT = re.compile(r"c(\s|$)")
_SIZE_LINE = re.compile(r"%*\s*(\d+)\s+(\d+)\s+\d+\s*")
_MARKED = re.compile(r"\s*[#%][^\s#%]")


@dataclass(frozen=True)
class Dialect:
    delimiter: str = SPACE
    kind: str = "table"
    """Or "dimacs", "matrix-market", or "attributes" for rows that end with a dictionary."""
    bipartite: bool = False
    """The file says that its two columns number different things."""
    skip_to: int = 0
    """The last line of a preamble."""
    marked_ids: bool = False
    """A line that starts with # or %, and no space, is a row."""

    def splitter(self) -> Splitter:
        quoting = "" if self.kind in ("dimacs", "attributes") else self.delimiter
        return Splitter(quoting, self.skip_to, self.marked_ids)

    def cells(self) -> Cells:
        return Cells(self.delimiter, self.kind == "dimacs")


def detect(sample: list[Line], settings: Files) -> Dialect:
    """From a file's first lines that are not blank."""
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
    """Hashtags are ids if they are in another column too, or in rows that stand below a header."""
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
    """Its size line is sometimes commented out, or missing."""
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
    delimiter = {"tab": "\t", "\\t": "\t", "space": SPACE}.get(name, name)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise SettingsError("--delimiter is one character, 'tab' or 'space'.")
    return delimiter


def _delimiter_of(content: list[str]) -> str:
    """What joins two leading numbers, or else the one that most lines share; comma loses ties."""
    lines = [_QUOTED.sub("_", line).rstrip("\n") for line in content]
    matches = (_TWO_NUMBERS[0].match(line) or _TWO_NUMBERS[1].match(line) for line in lines)
    for mark, share in Counter(match[1] for match in matches if match).items():
        if share * 2 > len(lines):
            return mark
    shares = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] * 2 >= len(lines) else SPACE
