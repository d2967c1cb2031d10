"""The journal's two kinds of document, and how each is cut into Kafka records.

An entry holds one transaction's events and the checkpoint they lead to. A base image is a
snapshot. Each record is `"CSJ" kind:u8 entry:u64 part:u32 parts:u32`, little-endian, and then a
piece of the document. An entry's parts share a transaction; an image's are spread over many.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from consumer.storage.checkpoint import Checkpoint
from maintainer import (
    Applied,
    DamagedFileError,
    Events,
    Format,
    GraphImage,
    NewerFormatError,
    Op,
    Outcome,
    Sections,
)

ENTRY = Format("journal entry", b"COREJRNL", version=2)

_PART = struct.Struct("<3sBQII")
_MAGIC = b"CSJ"


class Kind(IntEnum):
    ENTRY = 1
    IMAGE = 2


@dataclass(frozen=True)
class Entry:
    checkpoint: Checkpoint
    events: Events
    """Expiries are spelled out and late inserts left out, so that replay needs no clock."""

    @staticmethod
    def of(checkpoint: Checkpoint, applied: Applied) -> "Entry":
        late = applied.outcome == Outcome.LATE
        events = applied.events.take(np.flatnonzero(~late)) if late.any() else applied.events
        return Entry(checkpoint, events)

    def encode(self) -> bytes:
        timed = self.checkpoint.identity.semantics.get("--window")
        sections = {
            "note": self.checkpoint.encode(),
            "ops": self.events.op,
            "times": self.events.time if timed else None,
            **Sections.of_ids(self.events.ends),
        }
        return b"".join(ENTRY.encode(sections))

    @staticmethod
    def decode(data: bytes) -> "Entry":
        sections = ENTRY.decode(data)
        ops, ends = sections.column("ops", np.int8).view(np.uint8), sections.ids()
        times = sections.optional("times", np.int64)
        if times is None:
            times = np.zeros(len(ops), np.int64)
        if not len(ends) == 2 * len(ops) == 2 * len(times) or ops.max(initial=0) > max(Op):
            raise DamagedFileError("its events are malformed")
        return Entry(Checkpoint.decode(sections["note"].tobytes()), Events(ops, ends, times))


@dataclass(frozen=True)
class Document:
    kind: Kind
    entry: int
    """An entry's own number, or that of the last entry in an image."""
    data: bytes

    def part_count(self, size: int) -> int:
        return -(-len(self.data) // size)

    def parts(self, size: int, start: int = 0, stop: int | None = None) -> list[bytes]:
        count = self.part_count(size)
        return [
            _PART.pack(_MAGIC, self.kind, self.entry, part, count)
            + self.data[part * size : (part + 1) * size]
            for part in range(count)[start:stop]
        ]


@dataclass
class Assembler:
    """Joins records into documents. One whose first part was not seen is passed over."""

    _open: dict[Kind, tuple[int, list[bytes]]] = field(default_factory=dict)

    def add(self, record: bytes | None, *, images: bool) -> Document | None:
        if record is None or len(record) < _PART.size or not record.startswith(_MAGIC):
            raise DamagedFileError("it was not written by corestream")
        _, number, entry, part, parts = _PART.unpack_from(record)
        if number not in list(Kind):
            raise NewerFormatError(f"it has a record of kind {number}")
        kind = Kind(number)
        open_entry, pieces = self._open.pop(kind, (None, []))
        if part == 0:
            open_entry, pieces = entry, []
        if (open_entry, len(pieces)) != (entry, part) or (kind == Kind.IMAGE and not images):
            return None
        pieces.append(record[_PART.size :])
        if len(pieces) < parts:
            self._open[kind] = (entry, pieces)
            return None
        return Document(kind, entry, b"".join(pieces))


def first_checkpoint(records: Iterable[bytes | None]) -> Checkpoint | None:
    assembler = Assembler()
    for record in records:
        if document := assembler.add(record, images=True):
            if document.kind == Kind.ENTRY:
                return Entry.decode(document.data).checkpoint
            return Checkpoint.decode(GraphImage.decode(document.data).note)
    return None
