"""Holds records as they come in and go out: many in one buffer, or one as a dead letter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from consumer.values._spans import gathered, lie_within
from consumer.values.text import printable
from maintainer import Column

NULL = -1
"""The size of a null value or key."""
SCHEMA_HEADERS = ("__value_schema_id", "__key_schema_id")
"""The headers in which Confluent's serializers may name a schema, in place of a prefix."""

LETTER_HEADERS = ("reason", "topic", "partition", "offset", "timestamp")
"""The headers that every dead letter has."""
Header = tuple[bytes, bytes | None]
"""The name and the value of one of a Kafka record's headers."""

_RESERVED = {name.encode() for name in (*LETTER_HEADERS, "truncated-from", "headers-dropped")}
_HEADER_ALLOWANCE = 600
_LONGEST_REASON = 2000


@dataclass(frozen=True, eq=False)
class RecordBatch:
    """Many records' keys and values in one buffer, with no Python object for each record.

    Kafka's readers, the file readers and the encoders all create these. A record is known by its
    row in `spans`.
    """

    data: bytes | bytearray
    spans: Column
    """A row of int64 for each record: its value's start and size in `data`, and then its key's."""
    header_spans: Column | None = None
    """A row for each record, with a start and a size for each header, or None if none has any."""
    header_names: tuple[str, ...] = SCHEMA_HEADERS
    """The headers that were read. The first are always the SCHEMA_HEADERS."""

    @staticmethod
    def of(
        values: Sequence[bytes | None],
        keys: Sequence[bytes | None] | None = None,
        headers: Sequence[Mapping[str, bytes]] = (),
    ) -> "RecordBatch":
        """Build a batch from separate values, keys and headers."""
        names = tuple(dict.fromkeys(chain(SCHEMA_HEADERS, *headers)))
        columns = [values, keys or [None] * len(values)]
        if any(headers):
            columns += [[own.get(name) for own in headers] for name in names]
        parts = list(chain.from_iterable(zip(*columns, strict=True)))
        sizes = np.array([NULL if part is None else len(part) for part in parts], np.int64)
        starts = sizes.clip(0).cumsum() - sizes.clip(0)
        spans = np.stack([starts, sizes], axis=1).reshape(-1, 2 * len(columns))
        header_spans = spans[:, 4:].copy() if any(headers) else None
        return RecordBatch(b"".join(filter(None, parts)), spans[:, :4].copy(), header_spans, names)

    def __len__(self) -> int:
        return len(self.spans)

    def take(self, rows: Column | slice) -> "RecordBatch":
        """Return a batch of only these rows, which shares this one's buffer."""
        headers = None if self.header_spans is None else self.header_spans[rows]
        return RecordBatch(self.data, self.spans[rows], headers, self.header_names)

    def compact(self) -> "RecordBatch":
        """Return the values and keys alone, in a buffer that holds nothing else."""
        self.check()
        return RecordBatch(*gathered(self.data, self.spans))

    @staticmethod
    def concatenate(parts: Sequence["RecordBatch"]) -> "RecordBatch":
        """Return the values and keys of all the parts, in order."""
        starts = np.cumsum([0, *(len(part.data) for part in parts)])
        spans = [
            part.spans + np.array([at, 0, at, 0]) for part, at in zip(parts, starts, strict=False)
        ]
        return RecordBatch(b"".join(part.data for part in parts), np.concatenate(spans))

    def header_column(self, name: str) -> int:
        """Return the column of `header_spans` that has a header's start, or -1 if there is none."""
        if self.header_spans is None or name not in self.header_names:
            return -1
        return 2 * self.header_names.index(name)

    def headers(self, row: int) -> dict[str, bytes]:
        """Return those of the `header_names` that a record has, with their values."""
        if self.header_spans is None:
            return {}
        values = (self._bytes(*span) for span in self.header_spans[row].reshape(-1, 2).tolist())
        return {name: value for name, value in zip(self.header_names, values, strict=True) if value}

    def schema_headers(self, row: int) -> dict[str, bytes]:
        """Return those of the SCHEMA_HEADERS that a record has, keyed by name."""
        return {name: value for name, value in self.headers(row).items() if name in SCHEMA_HEADERS}

    def value_header(self, row: int) -> bytes:
        """Return the header that names the schema of a record's value, or b"" if it has none."""
        return self.schema_headers(row).get(SCHEMA_HEADERS[0], b"")

    def value(self, row: int) -> bytes | None:
        return self._bytes(*self.spans[row, :2].tolist())

    def key(self, row: int) -> bytes | None:
        return self._bytes(*self.spans[row, 2:].tolist())

    def values(self) -> list[bytes | None]:
        return [self._bytes(*span) for span in self.spans[:, :2].tolist()]

    def keys(self) -> list[bytes | None]:
        return [self._bytes(*span) for span in self.spans[:, 2:].tolist()]

    def check(self) -> None:
        """Raise ValueError unless every span lies within `data`.

        Compiled code calls this before it trusts the spans.
        """
        tables = [(self.spans, 2)]
        if self.header_spans is not None:
            tables.append((self.header_spans, max(len(self.header_names), len(SCHEMA_HEADERS))))
        for spans, count in tables:
            if spans.shape != (len(self), 2 * count):
                raise ValueError(f"a batch needs a row of {2 * count} numbers for each record")
            if not lie_within(spans, len(self.data)):
                raise ValueError("a record lies outside its batch's data")

    def _bytes(self, start: int, size: int) -> bytes | None:
        return None if size < 0 else bytes(self.data[start : start + size])


@dataclass(frozen=True)
class DeadLetter:
    """A record's own key and value, with headers that say where it was and what is wrong."""

    key: bytes | None
    value: bytes
    headers: dict[str, str]
    schema_headers: dict[str, bytes] = field(default_factory=dict)
    """The record's own headers that name its schemas, without which it cannot be read."""
    other_headers: Sequence[Header] = ()
    """The rest of its own headers. One with the name of ours has `original-` put before it."""

    @property
    def is_ours(self) -> bool:
        """Whether a record that was read from the dead-letter topic is one that a worker wrote."""
        return self.headers.keys() >= set(LETTER_HEADERS)

    @staticmethod
    def of(
        records: RecordBatch,
        origins: Column,
        row: int,
        topic: str,
        reason: str,
        max_bytes: int,
        own_headers: Sequence[Header] = (),
    ) -> "DeadLetter":
        """Make the dead letter for one record of a topic, cut to `max_bytes` if need be."""
        key, value = records.key(row), records.value(row) or b""
        partition, offset, timestamp, _ = map(str, origins[row].tolist())
        reason = printable(reason[:_LONGEST_REASON]).encode(errors="backslashreplace").decode()
        headers = {"reason": reason, "topic": topic, "partition": partition}
        headers |= {"offset": offset, "timestamp": timestamp}
        room = max(max_bytes - _HEADER_ALLOWANCE - len(headers["reason"].encode()), 0)
        schema_headers = records.schema_headers(row)
        others = [
            (b"original-" + name if name in _RESERVED else name, text)
            for name, text in own_headers
            if name.decode(errors="replace") not in schema_headers
        ]
        size = sum(len(name) + len(text or b"") + 10 for name, text in others)
        if size > max(room - len(key or b"") - len(value), room // 10):  # the value matters more
            headers["headers-dropped"], others, size = str(len(others)), [], 0
        room -= size
        if len(key or b"") + len(value) > room:
            headers["truncated-from"] = str(len(value))
            key = key and key[: room // 4]
            value = value[: room - len(key or b"")]
        return DeadLetter(key, value, headers, schema_headers, others)
