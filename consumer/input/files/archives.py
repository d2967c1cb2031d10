"""Opens the one table in a zip or tar archive, without unpacking anything to disk."""

import bz2
import gzip
import io
import logging
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from typing import IO, Any

from consumer.values.errors import BadFileError
from consumer.values.text import excerpt

log = logging.getLogger(__name__)

MAX_UNPACKED_BYTES = 4 << 30
MAX_MEMBERS = 10_000
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
"""The errors that reading a damaged archive or compressed file can raise."""

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
# Members that come with a table: hidden files, a readme or a licence, and documents.
_NO_TABLE = re.compile(
    r"""
    (^|/) (__MACOSX/ | \.[^./])
    | (^|/) (readme|licen[cs]e|copying|citation|meta) (\. (?!csv|tsv|json|xlsx|parquet) [^/]*)? $
    | \.(md|pdf|html?) $
    """,
    re.IGNORECASE | re.VERBOSE,
)


def zip_in(raw: Any) -> zipfile.ZipFile | None:
    """Return a file as a zip archive, or None if it is not one or cannot seek, as a pipe cannot."""
    if not (raw.seekable() and raw.peek(4).startswith(_ZIP)):
        return None
    try:
        return zipfile.ZipFile(raw)
    except (*DAMAGE, ValueError, NotImplementedError) as error:
        raise BadFileError(
            f"it is a zip archive or a spreadsheet, and is damaged: {error}"
        ) from None


def table_in_zip(archive: zipfile.ZipFile) -> IO[bytes]:
    """Open the archive's one table.

    Raise BadFileError if it holds no table or several, or is too large.
    """
    members = [member for member in archive.infolist() if not member.is_dir()]
    require_small(member.file_size for member in members)
    name = _only_table([member.filename for member in members])
    try:
        return io.BufferedReader(archive.open(name))  # type: ignore[type-var]
    except (*DAMAGE, RuntimeError) as error:  # as for a password, or an unknown compression
        raise BadFileError(f"its {excerpt(name)} cannot be unpacked: {error}") from None


def table_in_tar(raw: Any) -> IO[bytes] | None:
    """Open the one table in a tar archive. Return None for any other file, and for a pipe."""
    if not (raw.seekable() and _is_tar(raw)):
        return None
    try:
        archive = tarfile.open(fileobj=raw)  # noqa: SIM115
        require_small(member.size for member in archive)
        return archive.extractfile(_only_table([m.name for m in archive if m.isfile()]))
    except DAMAGE as error:
        raise BadFileError(f"it is a tar archive that is damaged or cut short: {error}") from None


def require_small(sizes: Iterable[int], limit: int = MAX_UNPACKED_BYTES) -> None:
    """Raise BadFileError if an archive has too many members, or they add up to over `limit` bytes.

    The sizes are those that the archive states. No more than those is ever read.
    """
    total = 0
    for count, size in enumerate(sizes, 1):
        total += size
        if total > limit or count > MAX_MEMBERS:
            raise BadFileError(
                f"it unpacks to more than the limit of {limit >> 20:,} MiB or {MAX_MEMBERS:,} "
                "files; pass the table by itself, plain or in gzip"
            )


def _is_tar(raw: Any) -> bool:
    """Return whether a file starts with a tar header, once decompressed. Its position is kept."""
    start, head = raw.tell(), b""
    opens = [opener for mark, opener in _COMPRESSIONS.items() if raw.peek(6).startswith(mark)]
    with suppress(*DAMAGE):
        head = (opens[0](raw) if opens else raw).read(512)
    raw.seek(start)
    # A tar header has its signature at byte 257, and starts with a name padded to 100 with zeros.
    return head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:100]


def _only_table(names: list[str]) -> str:
    tables = [name for name in names if not _NO_TABLE.search(name)]
    if len(tables) != 1:
        listed = ", ".join(map(excerpt, tables[:5])) or "no table"
        raise BadFileError(f"it is an archive that holds {listed}; unpack it, and name one table")
    if len(names) > 1:
        log.info("Reading %s, the one table in the archive", excerpt(tables[0]))
    return tables[0]
