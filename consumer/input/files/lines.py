"""Opens a file, and reads it as blocks of UTF-8 lines.

The blocks are the same whatever the file's compression, encoding and line ends.
"""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from consumer.input.files.archives import DAMAGE
from consumer.values.errors import BadFileError, SettingsError
from consumer.values.fields import MAX_RECORD_BYTES
from consumer.values.id_lists import marked_encoding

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
_BLOCK = 1 << 20
# Files that were joined can have a byte order mark at the start of any line.
_UTF8_BOMS = re.compile(rb"^(\xef\xbb\xbf)+", re.M)


@contextmanager
def opened(path: str, progress: bool) -> Iterator[Any]:
    """Open a file, or standard input for `-`, as a binary stream, and close it afterwards.

    With `progress`, a bar follows the reading if standard error is a terminal.
    """
    try:
        raw = sys.stdin.buffer if path == "-" else Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise BadFileError(error.strerror) from None
    with raw:
        if not (progress and sys.stderr.isatty()):
            yield raw
            return
        from rich.console import Console
        from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

        columns = (BarColumn(), DownloadColumn(), TimeRemainingColumn())
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(
                "", total=os.fstat(raw.fileno()).st_size if raw.seekable() else None
            )
            yield io.BufferedReader(_Counted(raw, lambda size: bar.advance(task, size)))


class _Counted(io.RawIOBase):
    """A stream that reports the size of each read to `count`, before any decompression."""

    def __init__(self, raw: Any, count: Callable[[int], None]) -> None:
        self._raw, self._count = raw, count

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return bool(self._raw.seekable())

    def seek(self, offset: int, whence: int = 0) -> int:
        return int(self._raw.seek(offset, whence))

    def readinto(self, buffer: Any) -> int:
        self._count(size := self._raw.readinto1(buffer))
        return int(size)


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
            lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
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
        if end := chunk.rfind(b"\n") + 1:  # the usual case, with one copy
            end = max(end, chunk.rfind(b"\r", end) + 1)
            yield b"".join([rest, memoryview(chunk)[:end]])
            rest = chunk[end:]
            continue
        rest += chunk
        end = rest.rfind(b"\r") + 1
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
    if marked := marked_encoding(head):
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
