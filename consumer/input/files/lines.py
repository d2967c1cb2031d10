"""Reads a file as blocks of UTF-8 lines, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
from collections.abc import Iterator
from typing import IO, Any

from consumer.input.files.packed.archives import DAMAGE
from consumer.values.errors import BadFileError, SettingsError
from consumer.values.fields import MAX_RECORD_BYTES

log = logging.getLogger(__name__)

Line = tuple[int, str]
"""A line's number, from 1, and its text."""

# Each key is a regular expression for the first bytes of a compressed file.
_COMPRESSIONS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
# The first bytes of files that are not text, and what to tell the user that they are.
_UNREADABLE = {
    b"PK\x03\x04": "a zip archive or a workbook, which cannot be read from a pipe or an archive",
    b"PAR1\x15": "Parquet, which cannot be read from a pipe or an archive; name the file",
    b"Obj\x01": "an Avro container file; export it as JSON Lines or CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "Zstandard; pipe it through `zstd -dc` to standard input (-)",
    b"CORESNAP": "a snapshot; see `corestream snapshot export`",
}
_ENCODING_BY_BOM = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BLOCK = 1 << 20
# Files that were joined can have a byte order mark at the start of any line.
_UTF8_BOMS = re.compile(rb"^(\xef\xbb\xbf)+", re.M)


def read_blocks(raw: IO[bytes], encoding: str | None) -> Iterator[bytes]:
    """Yield a file's text as it arrives, in UTF-8 and with "\\n" for every line end.

    A block ends at the end of a line if it can. With no `encoding`, it is detected. Raise
    BadFileError if the file is damaged or is not text.
    """
    lines, eight_bit, after_return = 0, _EightBitText(), False
    try:
        stream, encoding = _open(raw, encoding)
        for block in _whole_lines(_as_utf8(stream, encoding)):
            # A "\r\n" may have been cut in two between blocks.
            block = block.removeprefix(b"\n") if after_return else block
            after_return = block.endswith(b"\r")
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if not block.isascii():
                block = _UTF8_BOMS.sub(b"", block)
                block = block if encoding else eight_bit.recode(lines, block)
            lines += block.count(b"\n")
            yield block
    except UnicodeError as error:
        raise BadFileError(
            f"cannot decode it after line {lines}: {error}; see --encoding"
        ) from None
    except DAMAGE as error:
        raise BadFileError(f"it is damaged or cut short after line {lines}: {error}") from None


def _as_utf8(stream: Any, encoding: str | None) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    while chunk := stream.read1(_BLOCK):
        yield decoder.decode(chunk).encode() if decoder else chunk
    if decoder:
        yield decoder.decode(b"", True).encode()


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Regroup chunks of text so that each ends at the end of a line.

    A line that is longer than a block is cut after a comma, which suits JSON. One that has no comma
    is cut anywhere, once it is over the limit for a record.
    """
    rest = b""
    for chunk in chunks:
        rest += chunk
        end = max(rest.rfind(b"\n"), rest.rfind(b"\r")) + 1
        if not end and len(rest) > _BLOCK:
            end = rest.rfind(b",") + 1
        if not end and len(rest) > MAX_RECORD_BYTES:
            end = len(rest)
        if end:
            yield rest[:end]
            rest = rest[end:]
    if rest:
        yield rest


def _open(raw: IO[bytes], encoding: str | None) -> tuple[Any, str | None]:
    """Return the decompressed stream, and its encoding if that is stated or is UTF-16 or UTF-32."""
    head, stream = _peek(raw)
    for magic, decompress in _COMPRESSIONS.items():
        if re.match(magic, head):
            head, stream = _peek(decompress(stream))
    for magic, what in _UNREADABLE.items():
        if head.startswith(magic):
            raise BadFileError(f"it is {what}")
    if head[257:262] == b"ustar":  # the signature in a tar header
        raise BadFileError("it is a tar archive, which cannot be read from a pipe or an archive")
    encoding = encoding or _wide_encoding(head)
    if encoding is None and b"\0" in head:
        raise BadFileError("it is not text; if it is, name its --encoding")
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        raise SettingsError(f"--encoding {encoding!r} is not a known text encoding.") from None
    return stream, encoding


def _wide_encoding(head: bytes) -> str | None:
    """Return the name of the UTF-16 or UTF-32 encoding that a file's first bytes show, or None."""
    if marked := next(
        (name for mark, name in _ENCODING_BY_BOM.items() if head.startswith(mark)), None
    ):
        return marked
    # Without a byte order mark, UTF-16 shows by a zero in every other byte of its ASCII.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _peek(stream: Any) -> tuple[bytes, IO[bytes]]:
    """Return a stream's first bytes, and a stream that still starts with them, even for a pipe."""
    head = stream.read1(512)
    if len(head) < 16:
        head += stream.read(16 - len(head))
    return head, io.BufferedReader(_Rejoined(head, stream), _BLOCK)


class _Rejoined(io.RawIOBase):
    """A stream that gives the bytes already read from another stream, and then the rest of it."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read1(len(buffer))
        buffer[: len(data)] = data
        return len(data)


class _EightBitText:
    """A converter to UTF-8 for a file that is in either UTF-8 or Windows-1252.

    The first line that is not ASCII decides for the whole file. A later line in the other encoding
    raises BadFileError.
    """

    def __init__(self) -> None:
        # The number of the first line that is not ASCII, and whether it is Windows-1252.
        self._first: tuple[int, bool] | None = None

    def recode(self, lines_before: int, block: bytes) -> bytes:
        if self._first and not self._first[1] and _is_utf8(block):
            return block
        lines = enumerate(block.split(b"\n"), lines_before + 1)
        return b"\n".join(line if line.isascii() else self._line(n, line) for n, line in lines)

    def _line(self, number: int, line: bytes) -> bytes:
        legacy = not _is_utf8(line)
        if self._first is None:
            self._first = (number, legacy)
            if legacy:
                log.warning("Line %d is not UTF-8; reading Windows-1252. See --encoding", number)
        if legacy != self._first[1]:
            raise BadFileError(
                f"of lines {self._first[0]} and {number}, one is UTF-8 and the other is not; "
                "name the file's --encoding"
            )
        return line.decode("cp1252").encode() if legacy else line


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
