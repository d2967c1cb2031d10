"""The snapshot format: a stream of pieces, so that neither side holds more than one at a time.

    "CORESNAP" version:u32 0:u32
    size:u32 piece            (for each; a piece has the envelope of sections.py, with its checksum)
    0:u32
    crc32:u32 of all that precedes

Version 1 was one envelope, with all ids and all edges. Version 2 had one source, and no rules, hubs
or origins. Version 3 had no earned edges, and another layout of a worker's note. Every version has
its number and its last checksum in these places, so that an older reader can tell a newer format
from damage.
"""

import fcntl
import os
import secrets
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from maintainer.storage.piece_codec import checked, piece_of, sections_of
from maintainer.storage.pieces import PIECE, Edges, Header, Piece, Vertices
from maintainer.storage.sections import Format
from maintainer.values.columns import Column, Ids
from maintainer.values.errors import DamagedFileError, NewerFormatError

SNAPSHOT = Format("snapshot", b"CORESNAP", version=4)

_PIECE = Format("snapshot piece", b"COREPIEC", version=3)
_START = struct.Struct("<8sII")
_NUMBER = struct.Struct("<I")
_READ = 1 << 20
_CUT_SHORT = "its checksum is wrong, so it is truncated or altered"

PathLike = str | os.PathLike[str]


def encode(pieces: Iterable[Piece]) -> Iterator[bytes]:
    """Yield the bytes of a snapshot of these pieces, with one chunk for each piece."""
    start = _START.pack(SNAPSHOT.magic, SNAPSHOT.version, 0)
    checksum = zlib.crc32(start)
    yield start
    for piece in pieces:
        body = b"".join(_PIECE.encode(sections_of(piece)))
        data = _NUMBER.pack(len(body)) + body
        checksum = zlib.crc32(data, checksum)
        yield data
    yield _NUMBER.pack(0) + _NUMBER.pack(zlib.crc32(_NUMBER.pack(0), checksum))


class SnapshotReader:
    """A parser that takes a snapshot's bytes, cut anywhere, and gives each piece once it is whole.

    Both methods are generators, which do nothing until they are iterated.
    """

    def __init__(self) -> None:
        self._waiting = bytearray()
        self._version: int | None = None
        self._checksum = 0

    def feed(self, data: bytes) -> Iterator[Piece]:
        """Take more bytes, and yield the pieces that they complete.

        Version 1 has no pieces, so it is kept whole until `finish`. A newer version is only added
        to the checksum, so that `finish` can tell it from damage.
        """
        self._waiting += data
        if self._version is None and len(self._waiting) >= _START.size:
            magic, self._version, _ = _START.unpack_from(self._waiting)
            if magic != SNAPSHOT.magic:
                raise DamagedFileError("it is not a corestream snapshot")
            if self._version > 1:
                self._take(_START.size)
        if self._version and 1 < self._version <= SNAPSHOT.version:
            while len(self._waiting) >= _NUMBER.size:
                (size,) = _NUMBER.unpack_from(self._waiting)
                if not 0 < size <= len(self._waiting) - _NUMBER.size:
                    break
                yield piece_of(_PIECE.decode(self._take(_NUMBER.size + size)[_NUMBER.size :]))
        elif self._version and self._version > SNAPSHOT.version:
            self._take(max(len(self._waiting) - _NUMBER.size, 0))

    def finish(self) -> Iterator[Piece]:
        """Check the end of the snapshot, or yield all the pieces of one of version 1.

        Raise DamagedFileError if it is truncated or altered, and NewerFormatError if it is too new.
        """
        if self._version is None or self._version <= 1:
            yield from _pieces_of_version_1(bytes(self._waiting))
            return
        last = self._take(max(len(self._waiting) - _NUMBER.size, 0))
        if self._waiting != _NUMBER.pack(self._checksum):
            raise DamagedFileError(_CUT_SHORT)
        if self._version > SNAPSHOT.version:
            raise NewerFormatError(
                f"it has snapshot format {self._version}, and this release reads up to "
                f"{SNAPSHOT.version}"
            )
        if last != _NUMBER.pack(0):
            raise DamagedFileError("it has no proper end")

    def _take(self, size: int) -> bytes:
        """Remove and return the next `size` waiting bytes, and add them to the checksum."""
        data = bytes(memoryview(self._waiting)[:size])
        del self._waiting[:size]
        self._checksum = zlib.crc32(data, self._checksum)
        return data


def decode(chunks: Iterable[bytes]) -> Iterator[Piece]:
    """Yield the pieces of a snapshot whose bytes come in these chunks."""
    reader = SnapshotReader()
    for chunk in chunks:
        yield from reader.feed(chunk)
    yield from reader.finish()


def read_pieces(path: PathLike) -> Iterator[Piece]:
    with Path(path).open("rb", buffering=0) as file:
        yield from decode(iter(partial(file.read, _READ), b""))


def read_note(path: PathLike) -> bytes:
    """Return the note that a snapshot file was saved with; see `CoreMaintainer.freeze`.

    Only the start of the file is read, so damage further on goes unnoticed.

    Raises:
        OSError: If the file cannot be read.
        DamagedFileError: If its start is damaged, or it is not a snapshot.
        NewerFormatError: If only a later release can read it.

    >>> CoreMaintainer().freeze(note=b"offset 42").save("graph.snapshot")
    >>> read_note("graph.snapshot")
    b'offset 42'
    """
    for piece in read_pieces(path):
        if isinstance(piece, Header):
            return piece.note
    raise DamagedFileError("it has no header")


def write(path: PathLike, chunks: Iterable[bytes | memoryview]) -> None:
    """Write a file durably, so that `path` holds either the old file or the whole new one.

    The bytes go to a temporary file beside it, which is synced and then renamed.
    """
    path = Path(path)
    partial_path = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial_path.open("xb") as file:
            file.writelines(chunks)
            file.flush()
            _sync(file.fileno())
        partial_path.replace(path)
    finally:
        partial_path.unlink(missing_ok=True)
    directory = os.open(path.parent, os.O_RDONLY)
    try:
        _sync(directory)
    finally:
        os.close(directory)


def _sync(descriptor: int) -> None:
    """Wait until a file is on the disk. On macOS, `fsync` alone leaves it in the drive's cache."""
    os.fsync(descriptor)
    if hasattr(fcntl, "F_FULLFSYNC"):
        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def pieces_of_arrays(header: Header, ids: Ids, edges: Edges) -> Iterator[Piece]:
    """Yield the pieces of a whole graph that has one source. Each id must have an edge."""
    yield header
    yield from vertex_pieces(ids, edges.ends)
    if not header.rows:
        yield from edge_pieces(edges)


def vertex_pieces(ids: Ids, ends: Column) -> Iterator[Vertices]:
    """Yield the ids in pieces, with the degrees that the edges in `ends` give them."""
    if ends.size and not 0 <= ends.min() <= ends.max() < len(ids):
        raise DamagedFileError("an edge names a vertex that is not listed")
    degrees = np.bincount(ends.ravel(), minlength=len(ids)).astype(np.int32)
    for part in _slices(len(ids)):
        yield Vertices(ids.take(part).compact(), degrees[part])


def edge_pieces(edges: Edges) -> Iterator[Edges]:
    """Yield the first source's edges in pieces of bounded size, with their times and counts."""
    for part in _slices(len(edges.ends)):
        seen = None if edges.seen is None else edges.seen[part]
        counts = None if edges.counts is None else edges.counts[part]
        yield Edges(edges.ends[part], seen, counts)


def _slices(count: int) -> Iterator[slice]:
    return (slice(start, start + PIECE) for start in range(0, count, PIECE))


def _pieces_of_version_1(data: bytes) -> Iterator[Piece]:
    sections = SNAPSHOT.decode(data)
    ends, ids = sections.column("edges", np.int32), sections.ids()
    if len(ends) % 2:
        raise DamagedFileError("its edge columns differ in length")
    seen, counts = sections.optional("seen", np.int64), sections.optional("counts", np.int64)
    edges = checked(Edges(ends.reshape(-1, 2), seen, counts))
    modes = counts is not None, seen is not None
    header = Header(len(ids), len(edges.ends), *modes, note=sections["note"].tobytes())
    return pieces_of_arrays(header, ids, edges)
