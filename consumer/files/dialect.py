"""How a table's lines split into cells, and which lines are not rows at all."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

from consumer.errors import BadFileError, SettingsError
from consumer.files.lines import Line
from consumer.settings import Files

log = logging.getLogger(__name__)

Row = tuple[int, list[str]]

SPACE = " "
"""As a delimiter, any run of whitespace."""

_DELIMITERS = "\t;|,"
_QUOTED = re.compile(r'"[^"]*"')
_TWO_NUMBERS = re.compile(r"\s*-?\d+([ \t;|,]) *-?\d+(\1|\s|$)")
_LOOSE_NUMBERS = re.compile(r"-?\d+([\s,]+[-+]?[\d.]+)+")
_PROBLEM_LINE = re.compile(r"p\s+[A-Za-z_]+\s+\d+\s+\d+(\s+\d+)*\s*")
_DIMACS_COMMENT = re.compile(r"c(\s|$)")


@dataclass(frozen=True)
class Dialect:
    delimiter: str = SPACE
    kind: str = "table"
    """Or "dimacs", or "matrix-market"."""
    bipartite: bool = False
    """The file says that its two columns number different things."""
    skip_to: int = 0
    """The last line of a preamble."""

    def rows(self, lines: Iterable[Line]) -> Iterator[Row]:
        lines, delimiter = iter(lines), self.delimiter
        started = warned = False
        for number, line in lines:
            text = line.strip()
            if not text or number <= self.skip_to:
                continue
            if text[0] in "#%":
                if started and not warned and text[1:2].isalnum():
                    warned = True
                    log.warning(
                        "Line %d is read as a comment; if it starts with an id, quote that", number
                    )
                continue
            if self.kind == "dimacs":
                cells = _dimacs_cells(text)
            elif '"' in text:
                cells = self._quoted_cells(number, text if delimiter == SPACE else line, lines)
            elif delimiter == SPACE:
                cells = text.split()
            else:
                cells = [cell.strip() for cell in line.split(delimiter)]
            if len(cells) == 1 and _LOOSE_NUMBERS.fullmatch(text):
                cells = text.replace(",", " ").split()
            if any(cells):
                started = True
                yield number, cells

    def _quoted_cells(self, number: int, line: str, rest: Iterator[Line]) -> list[str]:
        if self.delimiter == SPACE:
            line = re.sub(r'("[^"]*")|\s+', lambda match: match[1] or SPACE, line)
        ran_out = []

        def continuation() -> Iterator[str]:
            yield from (text for _, text in rest)
            ran_out.append(True)

        reader = csv.reader(
            chain([line], continuation()), delimiter=self.delimiter, skipinitialspace=True
        )
        try:
            cells = next(reader)
        except csv.Error as error:
            raise BadFileError(f"line {number} opens a quote that is not closed: {error}") from None
        if ran_out:
            raise BadFileError(f"line {number} opens a quote that is not closed")
        return [cell.strip() for cell in cells]


def detect(sample: list[Line], settings: Files) -> Dialect:
    """From a file's first lines that are not blank."""
    first = sample[0][1].strip().lower()
    content = [(number, line) for number, line in sample if line.lstrip()[0] not in "#%"]
    if first.startswith("%%matrixmarket"):
        if "coordinate" not in first or not content:
            raise BadFileError(
                "only Matrix Market's coordinate form, with its size line, lists edges"
            )
        size = content[0][1].split()
        return Dialect(SPACE, "matrix-market", size[:1] != size[1:2], skip_to=content[0][0])
    opening = next((line for _, line in content if not _DIMACS_COMMENT.match(line)), "")
    if _PROBLEM_LINE.fullmatch(opening):
        return Dialect(SPACE, "dimacs")
    if re.fullmatch(r"sep=.", first):  # a spreadsheet's hint
        return Dialect(first[-1], skip_to=sample[0][0])
    delimiter = _named(settings.delimiter) if settings.delimiter else _delimiter_of(content)
    return Dialect(delimiter, bipartite=bool(re.match(r"%\s*bip\b", first)))


def _named(name: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": SPACE}.get(name, name)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise SettingsError("--delimiter is one character, 'tab' or 'space'.")
    return delimiter


def _delimiter_of(content: list[Line]) -> str:
    """What joins two leading numbers, or else the one that most lines share; comma loses ties."""
    lines = [_QUOTED.sub("_", line).rstrip("\n") for _, line in content]
    after_numbers = Counter(match[1] for line in lines if (match := _TWO_NUMBERS.match(line)))
    for mark, share in after_numbers.items():
        if share * 2 > len(lines):
            return mark
    shares = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] * 2 >= len(lines) else SPACE


def _dimacs_cells(text: str) -> list[str]:
    """`e u v` and `a u v weight` are edges, as is PACE's bare `u v`."""
    cells = text.split()
    if cells[0] in ("c", "p", "n"):
        return []
    return cells[1:] if cells[0] in ("a", "e") else cells
