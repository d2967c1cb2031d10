"""Reads files that have one id, or one pattern, on each line."""

import codecs
from pathlib import Path

from consumer.values.errors import SettingsError
from consumer.values.text import excerpt

MAX_LINES = 1_000_000
_MAX_BYTES = 256 << 20
_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_id_list(path: Path, flag: str, max_lines: int = MAX_LINES) -> list[str]:
    """Return the ids in a file. Raise SettingsError, naming `flag`, if the file cannot be used.

    Blank lines are passed over, and so are comments, which are `#` alone or followed by a space.
    White space around an id is dropped, unless it is inside double quotes, as a spreadsheet writes
    it.
    """
    lines = _text_of(path, flag).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    ids = [line for line in map(str.strip, lines) if line and line[:2] not in ("#", "# ")]
    if len(ids) > max_lines:
        raise SettingsError(f"{flag}: {path} has {len(ids):,} lines; the limit is {max_lines:,}.")
    return [_unquoted(line) if line[0] == '"' else line for line in ids]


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


def _unquoted(line: str) -> str:
    """Remove CSV's quoting from a line. A line that is not properly quoted is kept as it is."""
    is_quoted = len(line) > 2 and line.endswith('"') and '"' not in line[1:-1].replace('""', "")
    return line[1:-1].replace('""', '"') if is_quoted else line
