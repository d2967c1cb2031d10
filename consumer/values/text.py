"""Formats users' text safely for logs, terminals, spreadsheets and error messages."""

import difflib
import re
from collections.abc import Iterable

# Control characters, line separators, and the marks that change the direction of text.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_DATE_OR_BOOL = r"(?i)true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\W\d]*\d"
_SHORT_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r"}


def printable(text: str) -> str:
    """Return the text with its control characters escaped, as JSON would escape them."""
    return _CONTROL.sub(lambda match: _SHORT_ESCAPES.get(match[0], f"\\u{ord(match[0]):04x}"), text)


def spreadsheet_text(cell: object) -> object:
    """Return a CSV cell in a form that a spreadsheet will show as it is.

    A spreadsheet runs `=1+1`, rounds long numbers, drops zeros and reads `MAR1` as a date. A
    leading apostrophe stops all that. Only text that cannot be misread goes without one. A value
    that is not a string is returned unchanged.
    """
    if not isinstance(cell, str):
        return cell
    word = cell[:1].isalpha() and not re.fullmatch(_DATE_OR_BOOL, cell)
    plain = word or not cell or re.fullmatch("0|[1-9][0-9]{0,10}", cell)
    return printable(cell if plain else f"'{cell}")


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 link` or `1,200 links`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def type_of(name: str) -> str:
    """Return the type that --edge put before an id's colon, such as `user` in `user:7`, or "".

    More than 30 characters are not taken for a type.
    """
    kind, colon, _ = name.partition(":")
    return kind if colon and len(kind) <= 30 else ""


def excerpt(value: object, limit: int = 50) -> str:
    """Return a value in at most `limit` characters, for an error message. Text is quoted."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "an array"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, str | bytes):
        text = repr(value[: limit + 10])
    else:
        text = getattr(value, "text", None) or str(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def nearest(name: str, names: Iterable[str]) -> str | None:
    """Return the one of `names` that a mistaken name most likely meant, or None if there are none.

    Letter case is ignored. A close spelling comes first, then a dotted path with the same last
    part, and then the closest spelling however poor.
    """
    lowered = {other.lower(): other for other in names}
    tail = name.lower().rpartition(".")[2]
    close = difflib.get_close_matches(name.lower(), lowered, 1, 0.8)
    close += [other for other in lowered if other.rpartition(".")[2] == tail]
    close += difflib.get_close_matches(name.lower(), lowered, 1, 0)
    return lowered[close[0]] if close else None
