"""The envelope of everything stored: named integer arrays under a version and a checksum.

    magic[8] version:u32 sections:u32
    name[16] item_size:u32 0:u32 items:u64  data, padded to 8 bytes      (for each section)
    crc32:u32 of all that precedes

All is little-endian and items are signed. Every version keeps the magic, the version field and
the checksum in these places, so that damage is never mistaken for a newer format.
"""

import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from maintainer.values.columns import Column, Ids
from maintainer.values.errors import DamagedFileError, NewerFormatError

_HEADER = struct.Struct("<8sII")
_SECTION = struct.Struct("<16sI4xQ")
_CHECKSUM = struct.Struct("<I")
_ITEM_SIZES = (1, 2, 4, 8)


class Sections(dict[str, Column]):
    """A dict of the integer arrays that `Format.decode` has read, keyed by their names.

    The arrays come from stored bytes, so asking for a missing one raises DamagedFileError.

    >>> sections = Sections(sizes=np.array([1, 2], np.int8))
    >>> sections.column("sizes", np.int32), sections.optional("times", np.int64)
    (array([1, 2], dtype=int32), None)
    """

    def __missing__(self, name: str) -> Column:
        raise DamagedFileError(f"it has no section {name!r}")

    def column(self, name: str, dtype: type[np.signedinteger]) -> Column:
        """Return a section as a contiguous, aligned array of `dtype`.

        Raises:
            DamagedFileError: If the section is missing, or its items are wider than `dtype`.
        """
        if not np.can_cast(self[name].dtype, dtype):
            raise DamagedFileError(f"the items of section {name!r} are too wide")
        return np.require(self[name], dtype, ["C", "A"])

    def optional(self, name: str, dtype: type[np.signedinteger]) -> Column | None:
        """Return a section as `column` does, or None if there is no such section."""
        return self.column(name, dtype) if name in self else None

    def ids(self) -> Ids:
        """Return the column of ids that `of_ids` stored.

        Raises:
            DamagedFileError: If a section is missing, or a string is out of bounds or not UTF-8.
        """
        keys, lengths = self.column("keys", np.int64), self.optional("lengths", np.int32)
        if lengths is None:
            return Ids(keys)
        ids = Ids(keys, lengths, self["text"].tobytes())
        try:
            ids.validate()
        except ValueError as error:
            raise DamagedFileError(f"its ids are unreadable: {error}") from None
        return ids

    @staticmethod
    def of_ids(ids: Ids) -> dict[str, Column | bytes | None]:
        """Return the sections that store a column of ids, to pass to `Format.encode`.

        >>> names = Format("list of names", b"MY-NAMES", version=1)
        >>> data = b"".join(names.encode(Sections.of_ids(Ids.of(["ann", 7]))))
        >>> names.decode(data).ids().to_array().tolist()
        ['ann', 7]
        """
        return {"keys": ids.keys, "lengths": ids.lengths, "text": ids.text}


@dataclass(frozen=True)
class Format:
    """A kind of stored data, which writes and reads named arrays under a version and a checksum.

    >>> scores = Format("list of scores", b"MYSCORES", version=1)
    >>> data = b"".join(scores.encode({"points": np.array([3, 5])}))
    >>> scores.decode(data).column("points", np.int64)
    array([3, 5])
    """

    name: str
    """What error messages call this kind of data."""
    magic: bytes
    """The eight bytes that it starts with."""
    version: int
    """The version that is written, and the highest that is read."""

    def encode(self, sections: Mapping[str, Column | bytes | None]) -> Iterator[bytes | memoryview]:
        """Yield the bytes that store these sections, in chunks.

        Args:
            sections: Integer arrays or bytes, under names of at most 16 bytes. An array is
                flattened, and stored in the narrowest type that fits. A None is left out.
        """
        checksum = 0
        for chunk in self._chunks({k: v for k, v in sections.items() if v is not None}):
            checksum = zlib.crc32(chunk, checksum)
            yield chunk
        yield _CHECKSUM.pack(checksum)

    def _chunks(self, sections: Mapping[str, Column | bytes]) -> Iterator[bytes | memoryview]:
        yield _HEADER.pack(self.magic, self.version, len(sections))
        for name, content in sections.items():
            items = np.frombuffer(content, "i1") if isinstance(content, bytes) else _narrow(content)
            yield _SECTION.pack(name.encode(), items.itemsize, items.size)
            yield items.view(np.uint8).data
            yield bytes(-items.nbytes % 8)

    def decode(self, data: bytes) -> Sections:
        """Return the sections in `data`, as views into it.

        Every size that the data declares is checked before it is used.

        Raises:
            DamagedFileError: If the data is truncated, altered or of another kind.
            NewerFormatError: If it is whole, but its version is higher than this one.
        """
        if not data.startswith(self.magic):
            raise DamagedFileError(f"it is not a corestream {self.name}")
        body = memoryview(data)[: -_CHECKSUM.size]
        if len(body) < _HEADER.size or _CHECKSUM.pack(zlib.crc32(body)) != data[len(body) :]:
            raise DamagedFileError("its checksum is wrong, so it is truncated or altered")
        _, version, count = _HEADER.unpack_from(body)
        if version > self.version:
            raise NewerFormatError(
                f"it has {self.name} format {version}, and this release reads up to {self.version}"
            )
        sections, at = Sections(), _HEADER.size
        for _ in range(count):
            if at + _SECTION.size > len(body):
                raise DamagedFileError("it has fewer sections than it declares")
            name, item_size, items = _SECTION.unpack_from(body, at)
            at += _SECTION.size
            size = item_size * items
            if item_size not in _ITEM_SIZES or at + size > len(body):
                raise DamagedFileError("a section has an impossible size")
            column = np.frombuffer(body[at : at + size], f"<i{item_size}")
            sections[name.rstrip(b"\0").decode("latin-1")] = column
            at += size + -size % 8
        return sections


def _narrow(array: Column) -> Column:
    """Return an array's items, flattened, in the narrowest signed type that holds them all."""
    reach = max(int(array.max(initial=0)), -1 - int(array.min(initial=0)))
    size = next(size for size in _ITEM_SIZES if reach < 1 << (8 * size - 1))
    return np.ascontiguousarray(array.reshape(-1), f"<i{size}")
