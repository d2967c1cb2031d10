"""Defines what the journal holds, and how that is cut into Kafka records.

An entry holds one transaction's events and the checkpoint they lead to. A base image is a
snapshot. Each record is `"CSJ" kind:u8 entry:u64 part:u32 parts:u32`, little-endian, and then a
piece of the document. An entry's parts share a transaction; an image's are spread over many.

An image is written as it is made, as kind 3, whose `parts` is 0 in all but the last. Kind 2 is
version 1's image, whose size was known. Its entries spell expiries out, and have no cutoffs.
Version 3 added a settings event before an entry's others, and events' sources and origins.
Version 4 changed the layout of the checkpoint, and added actions.
"""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from consumer.engine.batch import SettingsEvent
from consumer.state.checkpoint import FORMAT, Checkpoint
from maintainer import (
    Column,
    CoreMaintainer,
    DamagedFileError,
    Events,
    Format,
    NewerFormatError,
    Op,
    Sections,
)

ENTRY = Format("journal entry", b"COREJRNL", version=FORMAT)

_PART = struct.Struct("<3sBQII")
_MAGIC = b"CSJ"
_STREAMED_IMAGE = 3


class Kind(IntEnum):
    """Says what a document holds. The values are stored in each record's header."""

    ENTRY = 1
    IMAGE = 2


@dataclass(frozen=True)
class Entry:
    """Holds one transaction's events, and the checkpoint that they lead to."""

    checkpoint: Checkpoint
    events: Events
    """The events as the mapping gave them, so that replay needs no format, registry or flag."""
    cutoffs: Column | None = None
    """Event time at each event, less the shortest window, so that replay needs no clock."""
    settings_event: SettingsEvent | None = None
    """A change to the checkpoint's rules, which comes before the other events."""

    def encode(self) -> bytes:
        """Return the entry's bytes. Times and origins are only stored if the rules use them."""
        times, rules = self.events.time, self.checkpoint.rules
        timed = rules.lateness_ms or rules.ring_core or rules.evidence
        origins = self.events.origin if rules.evidence else None
        sections = {
            "note": self.checkpoint.encode(),
            "ops": self.events.op,
            "first time": times[:1] if timed else None,
            "time steps": np.diff(times) if timed else None,
            "ages": None if self.cutoffs is None else times - self.cutoffs,
            "sources": self.events.source,
            "origin steps": None if origins is None else np.diff(origins, prepend=0),
            **Sections.of_ids(self.events.ends),
        }
        if event := self.settings_event:
            sections["settings time"] = np.array([event.time])
            sections |= {
                f"gone {name}": part for name, part in Sections.of_ids(event.removed).items()
            }
        return b"".join(ENTRY.encode(sections))

    @staticmethod
    def decode(data: bytes) -> "Entry":
        """Read an entry of any version so far. Raises DamagedFileError or NewerFormatError."""
        sections = ENTRY.decode(data)
        ops, ends = sections.column("ops", np.int8).view(np.uint8), sections.ids()
        times, ages = sections.optional("times", np.int64), sections.optional("ages", np.int64)
        if "first time" in sections:
            parts = [sections.column(name, np.int64) for name in ("first time", "time steps")]
            times = np.concatenate(parts).cumsum()
        times = np.zeros(len(ops), np.int64) if times is None else times
        sources = sections.optional("sources", np.int8)
        steps = sections.optional("origin steps", np.int64)
        columns = [column for column in (times, ages, sources, steps) if column is not None]
        if len(ends) != 2 * len(ops) or any(len(column) != len(ops) for column in columns):
            raise DamagedFileError("its events are malformed")
        checkpoint = Checkpoint.decode(sections["note"].tobytes())
        of_rows = any(source and source.edges == "rows" for source in checkpoint.rules.sources)
        others = ops[ops != Op.ACT] if checkpoint.rules.has_actions else ops
        if others.max(initial=0) > (Op.EDGE_ROW if of_rows else Op.TICK):
            raise DamagedFileError("one of its events is of an unknown kind")
        sources = None if sources is None else sources.view(np.uint8)
        events = Events(ops, ends, times, sources, None if steps is None else steps.cumsum())
        cutoffs = None if ages is None else times - ages
        return Entry(checkpoint, events, cutoffs, _settings_event_of(sections))


def _settings_event_of(sections: Sections) -> SettingsEvent | None:
    """Return the change of rules that an entry's sections hold, if there is one."""
    if "settings time" not in sections:
        return None
    gone = {
        name.removeprefix("gone "): part
        for name, part in sections.items()
        if name.startswith("gone ")
    }
    return SettingsEvent(Sections(gone).ids(), int(sections["settings time"].sum()))


@dataclass(frozen=True)
class ImagePart:
    """Holds the piece of a base image that fits in one journal record."""

    entry: int
    """The number of the last entry in the image."""
    number: int
    is_last: bool
    data: bytes

    def record(self) -> bytes:
        """Return the part as a journal record, with its header."""
        parts = self.number + 1 if self.is_last else 0
        return _PART.pack(_MAGIC, _STREAMED_IMAGE, self.entry, self.number, parts) + self.data


def image_records(entry: int, chunks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """Yield the journal records of a whole base image, each with at most `size` bytes of it."""
    pieces = (chunk[at : at + size] for chunk in chunks for at in range(0, len(chunk), size))
    number = -1
    for number, piece in enumerate(pieces):
        yield ImagePart(entry, number, False, piece).record()
    yield ImagePart(entry, number + 1, True, b"").record()


@dataclass(frozen=True)
class Document:
    """Holds the bytes of a whole entry, or of a whole image of version 1."""

    kind: Kind
    entry: int
    """An entry's own number, or that of the last entry in an image."""
    data: bytes

    def parts(self, size: int) -> list[bytes]:
        """Return the document as journal records, each with at most `size` bytes of it."""
        count = -(-len(self.data) // size)  # rounded up
        return [
            _PART.pack(_MAGIC, self.kind, self.entry, part, count)
            + self.data[part * size : (part + 1) * size]
            for part in range(count)
        ]


@dataclass
class Assembler:
    """Puts journal records back together, as they are read in order."""

    _open: dict[Kind, tuple[int, list[bytes]]] = field(default_factory=dict)
    """For each kind, the entry number and the pieces so far of an unfinished document."""
    _next_image_part: tuple[int, int] | None = None

    def add(self, record: bytes | None, *, images: bool) -> Document | ImagePart | None:
        """Take the next record, and return the document that it completes or its image part.

        Records whose first part was missed are skipped, and so are all images unless `images` is
        set. Raises DamagedFileError or NewerFormatError for a record that cannot be understood.
        """
        if record is None or len(record) < _PART.size or not record.startswith(_MAGIC):
            raise DamagedFileError("it was not written by corestream")
        _, number, entry, part, parts = _PART.unpack_from(record)
        if number == _STREAMED_IMAGE:
            wanted = images and (part == 0 or (entry, part) == self._next_image_part)
            self._next_image_part = (entry, part + 1) if wanted else None
            return ImagePart(entry, part, parts > 0, record[_PART.size :]) if wanted else None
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


def last_checkpoint(records: Iterable[bytes | None]) -> Checkpoint | None:
    """Return the checkpoint of the last entry among these records, or None.

    A journal that has only been seeded has no entry, so then its image's checkpoint is used.
    """
    assembler, entry, note, loader = Assembler(), None, None, CoreMaintainer.loader()
    for record in records:
        found = assembler.add(record, images=not (entry or note))
        if isinstance(found, Document) and found.kind == Kind.ENTRY:
            entry = found
        elif found:
            if isinstance(found, Document) or found.number == 0:
                loader = CoreMaintainer.loader()
            loader.feed(found.data)
            if isinstance(found, Document):
                loader.finish()
            note = loader.note
    if entry:
        return Entry.decode(entry.data).checkpoint
    return Checkpoint.decode(note) if note else None
