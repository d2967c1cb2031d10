"""A file as numbered lines of text, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

from consumer.errors import BadFileError, SettingsError
from consumer.records.fields import MAX_RECORD_BYTES

log = logging.getLogger(__name__)

Line = tuple[int, str]

_COMPRESSIONS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_UNREADABLE = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"PAR1\x15": "Parquet; export it as CSV",
    b"\x28\xb5\x2f\xfd": "Zstandard; pipe it through `zstd -dc` to standard input (-)",
    b"CORESNAP": "a snapshot; see `corestream snapshot export`",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_lines(raw: IO[bytes], encoding: str | None) -> Iterator[Line]:
    """Lines keep their ends, as "\\n". Only one line is held at a time."""
    number, eight_bit = 0, _EightBitText()
    try:
        text, guessing = _open_text(raw, encoding)
        for number, line in enumerate(iter(partial(text.readline, MAX_RECORD_BYTES + 2), ""), 1):
            if len(line) > MAX_RECORD_BYTES + 1:
                raise BadFileError(f"line {number} is over the limit of {MAX_RECORD_BYTES} bytes")
            if not line.isascii():
                line = (eight_bit.decode(number, line) if guessing else line).lstrip("\ufeff")
            yield number, line
    except UnicodeError as error:
        raise BadFileError(
            f"cannot decode it after line {number}: {error}; see --encoding"
        ) from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise BadFileError(f"it is damaged or cut short after line {number}: {error}") from None


def _open_text(raw: IO[bytes], encoding: str | None) -> tuple[IO[str], bool]:
    head, stream = _peek(raw)
    for magic, decompress in _COMPRESSIONS.items():
        if re.match(magic, head):
            head, stream = _peek(decompress(stream))
    for magic, what in _UNREADABLE.items():
        if head.startswith(magic):
            raise BadFileError(f"it is {what}")
    if head[257:262] == b"ustar":
        raise BadFileError("it is a tar archive; unpack it")
    encoding = encoding or _wide_encoding(head)
    if encoding is None and b"\0" in head:
        raise BadFileError("it is not text; if it is, name its --encoding")
    try:
        errors = "strict" if encoding else "surrogateescape"
        return io.TextIOWrapper(stream, encoding or "utf-8", errors), encoding is None
    except LookupError:
        raise SettingsError(f"--encoding {encoding!r} is not a known text encoding.") from None


def _wide_encoding(head: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _peek(stream: Any) -> tuple[bytes, IO[bytes]]:
    """The first bytes, and a stream that still starts with them. It works on pipes too."""
    head = stream.read1(512)
    if len(head) < 16:
        head += stream.read(16 - len(head))
    return head, io.BufferedReader(_Rejoined(head, stream), 1 << 16)


class _Rejoined(io.RawIOBase):
    def __init__(self, head: bytes, rest: Any) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read1(len(buffer))
        buffer[: len(data)] = data
        return len(data)


class _EightBitText:
    """UTF-8, or else Windows-1252. The first line that is not ASCII decides for the whole file."""

    def __init__(self) -> None:
        self._first: tuple[int, bool] | None = None

    def decode(self, number: int, line: str) -> str:
        legacy = bool(_UNDECODED.search(line))
        if self._first is None:
            self._first = (number, legacy)
            if legacy:
                log.warning("Line %d is not UTF-8; reading Windows-1252. See --encoding", number)
        if legacy != self._first[1]:
            raise BadFileError(
                f"of lines {self._first[0]} and {number}, one is UTF-8 and the other is not; "
                "name the file's --encoding"
            )
        return line.encode(errors="surrogateescape").decode("cp1252") if legacy else line
