"""Reads the lists of ids or patterns that people keep: one a line, or a table's first column."""

import codecs
import logging
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from consumer.values.errors import SettingsError
from consumer.values.text import excerpt

log = logging.getLogger(__name__)

MAX_LINES = 1_000_000
_MAX_BYTES = 256 << 20
_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;|,"  # the earlier one wins a tie
_SAMPLE_LINES = 1000
_MOST_LINES_IN_A_CELL = 100

_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*)"\s*(?=$|[\t;|,#])')
_OPEN_CELL = re.compile(r'[\t;|,]"(?:[^"]|"")*$')
_COMMENT = re.compile(r"\s#")
# An address, a network or a range, with or without a type, and then a remark.
_ADDRESS = r"(?:\d{1,3}(?:\.\d{1,3}){3}|[0-9A-Fa-f]{0,4}:[0-9A-Fa-f]{0,4}:[0-9A-Fa-f:.]*)"
_ADDRESS_FIRST = re.compile(
    rf"((?:[\w.-]+:)?{_ADDRESS}(?:/\d+|\s*-\s*{_ADDRESS})?+)[\s;|,]+(?=[^\d\s]|\d+$)"
)
# The last word of a column's name, as in `user_id`, `Wallet Address` and `value`.
_NAMES_A_COLUMN = re.compile(
    r"[a-z _.-]*?(\b|_)(ids?|ips?|value|entry|pattern|address(es)?|network|cidr|range|prefix|email|"
    r"phone|user(name|id)?|account|customer|device|card|wallet|vertex|node|name|key|number|domain)",
    re.I,
)
_HAS_A_MARK_OF_AN_ID = re.compile(r"[\d:@*]")
_YES_AND_NO = ({"0", "1"}, {"true", "false"}, {"yes", "no"}, {"good", "bad"})


class Entry(NamedTuple):
    """One entry of a list."""

    text: str
    whole_line: str = ""
    """If `text` is only a first cell, the whole line, which could be an id with a comma in it."""


def read_entries(path: Path, flag: str, max_lines: int = MAX_LINES) -> list[Entry]:
    """Return the entries of a list. Raise SettingsError, naming `flag`, if it cannot be used.

    The list has one entry a line, or is a table whose first column holds them. Blank lines, a
    header and comments are passed over. A comment starts with `# `, or with `#` after white space.
    White space around an entry is dropped, unless it is inside double quotes.
    """
    lines = _text_of(path, flag).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    lines = [line.strip(" ") for line in _first_lines(lines) if not _is_blank_or_a_comment(line)]
    if len(lines) > max_lines:
        raise SettingsError(f"{flag}: {path} has {len(lines):,} lines; the limit is {max_lines:,}.")
    if lines and re.fullmatch("sep=.", lines[0]):  # a spreadsheet's hint
        del lines[0]
    delimiter = _delimiter_of(lines[:_SAMPLE_LINES])
    rows = [_split(line, delimiter) for line in lines]
    has_header = _starts_with_a_header([first for first, _ in rows[:_SAMPLE_LINES]], delimiter)
    if has_header:
        log.info(
            "%s: the first row of %s, %s, is taken for a header", flag, path, excerpt(lines[0])
        )
        del rows[0]
    _warn_of_labels(rows, delimiter, flag, path)
    could_be_whole = delimiter not in ("", "\t") and not has_header
    return [
        Entry(first, first + rest.rstrip()) if rest and could_be_whole else Entry(first)
        for first, rest in rows
        if first
    ]


def read_id_list(path: Path, flag: str, max_lines: int = MAX_LINES) -> list[str]:
    """Return the text of each entry of a list, as `read_entries` finds them."""
    return [entry.text for entry in read_entries(path, flag, max_lines)]


def _first_lines(lines: list[str]) -> Iterator[str]:
    """Yield the lines that start rows. A quoted cell, such as a remark, may span several."""
    row_end = -1
    for at, line in enumerate(lines):
        if at <= row_end:
            continue
        yield line
        if line.count('"') % 2 and _OPEN_CELL.search(line):
            following = enumerate(lines[at + 1 : at + _MOST_LINES_IN_A_CELL], at + 1)
            row_end = next((end for end, other in following if other.count('"') % 2), at)


def _is_blank_or_a_comment(line: str) -> bool:
    """Say whether a line has no entry. `#tag` is one, and Spamhaus starts comments with `;`."""
    text = line.strip()
    is_indented = text[:1] == "#" and line[0].isspace()
    return is_indented or not text.strip("#;") or text[:2] in ("# ", "#\t", "##", "; ")


def _delimiter_of(lines: list[str]) -> str:
    """Return the delimiter that follows the first cell in at least half of the lines, or ""."""
    counts = Counter(
        {mark: sum(bool(_split(line, mark)[1]) for line in lines) for mark in _DELIMITERS}
    )
    mark, count = counts.most_common(1)[0]
    return mark if count and 2 * count >= len(lines) else ""


def _split(line: str, delimiter: str) -> tuple[str, str]:
    """Return a line's first cell, and the rest from the delimiter on, without any comment."""
    if line[0] == '"' and (quoted := _QUOTED_CELL.match(line)):
        rest = _COMMENT.split(" " + line[quoted.end() :], 1)[0].strip(" ")
        return quoted[1].replace('""', '"'), rest if delimiter and rest[:1] == delimiter else ""
    if "#" in line:
        line = _COMMENT.split(line, 1)[0]
    first, mark, rest = line.partition(delimiter) if delimiter else (line, "", "")
    if address := _ADDRESS_FIRST.match(first):
        first = address[1]
    return first.strip(), mark + rest


def _starts_with_a_header(firsts: list[str], delimiter: str) -> bool:
    """Say whether the first of a list's first cells names the column.

    It must be a usual name for one, since an entry that is taken for a header is lost. In a plain
    list, all the others must also look unlike it, by having digits or the like.
    """
    if len(firsts) < 2 or _HAS_A_MARK_OF_AN_ID.search(firsts[0]):
        return False
    is_usual = bool(_NAMES_A_COLUMN.fullmatch(firsts[0]))
    stands_out = all(map(_HAS_A_MARK_OF_AN_ID.search, firsts[1:]))
    return is_usual and (stands_out or bool(delimiter))


def _warn_of_labels(rows: list[tuple[str, str]], delimiter: str, flag: str, path: Path) -> None:
    """Warn if a table's second column seems to say which of its rows belong on the list."""
    if delimiter:
        seconds = {rest.split(delimiter)[1].strip('" ').lower() for _, rest in rows if rest}
        if seconds in _YES_AND_NO:
            log.warning(
                "%s: the second column of %s holds %s, but only the first is read, so every row is "
                "on the list. Leave out the rows that do not belong",
                *(flag, path, " and ".join(sorted(seconds))),
            )


def marked_encoding(data: bytes) -> str | None:
    """Return "utf-16" or "utf-32" if the data starts with that byte order mark, or else None."""
    return next((name for mark, name in _ENCODINGS.items() if data.startswith(mark)), None)


def _text_of(path: Path, flag: str) -> str:
    """Return a file's text, which is UTF-8 unless a byte order mark says otherwise."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"{flag}: cannot read {path}: {error.strerror}.") from None
    if len(data) > _MAX_BYTES:
        raise SettingsError(f"{flag}: {path} is over the limit of {_MAX_BYTES >> 20} MiB.")
    try:
        text = data.decode(marked_encoding(data) or "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise SettingsError(
            f"{flag}: line {line} of {path} is not UTF-8; save it as that."
        ) from None
    if "\0" in text:
        raise SettingsError(
            f"{flag}: {path} is not text, as it starts {excerpt(text)}; save it as UTF-8."
        )
    return text
