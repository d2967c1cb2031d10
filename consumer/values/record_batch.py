"""The batch of records in one buffer, which is the form in which records come in and go out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from consumer.values._spans import lie_within
from maintainer import Column

NULL = -1
"""The size of a null value or key."""
SCHEMA_HEADERS = ("__value_schema_id", "__key_schema_id")
"""The headers in which Confluent's serializers may name a schema, in place of a prefix."""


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
    """A row of the same shape for each record's SCHEMA_HEADERS, or None if no record has one."""

    @staticmethod
    def of(
        values: Sequence[bytes | None],
        keys: Sequence[bytes | None] | None = None,
        headers: Sequence[Mapping[str, bytes]] = (),
    ) -> "RecordBatch":
        """Build a batch from separate values and keys, keeping only the SCHEMA_HEADERS."""
        columns = [values, keys or [None] * len(values)]
        if any(headers):
            columns += [[own.get(name) for own in headers] for name in SCHEMA_HEADERS]
        parts = list(chain.from_iterable(zip(*columns, strict=True)))
        sizes = np.array([NULL if part is None else len(part) for part in parts], np.int64)
        starts = sizes.clip(0).cumsum() - sizes.clip(0)
        spans = np.stack([starts, sizes], axis=1).reshape(-1, 2 * len(columns))
        header_spans = spans[:, 4:].copy() if any(headers) else None
        return RecordBatch(b"".join(filter(None, parts)), spans[:, :4].copy(), header_spans)

    def __len__(self) -> int:
        return len(self.spans)

    def take(self, rows: Column | slice) -> "RecordBatch":
        """Return a batch of only these rows, which shares this one's buffer."""
        headers = None if self.header_spans is None else self.header_spans[rows]
        return RecordBatch(self.data, self.spans[rows], headers)

    def schema_headers(self, row: int) -> dict[str, bytes]:
        """Return those of the SCHEMA_HEADERS that a record has, keyed by name."""
        if self.header_spans is None:
            return {}
        values = (self._bytes(*span) for span in self.header_spans[row].reshape(2, 2).tolist())
        return {name: value for name, value in zip(SCHEMA_HEADERS, values, strict=True) if value}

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
        tables = [self.spans] if self.header_spans is None else [self.spans, self.header_spans]
        for spans in tables:
            if spans.shape != (len(self), 4):
                raise ValueError("a batch needs a row of four numbers for each record")
            if not lie_within(spans, len(self.data)):
                raise ValueError("a record lies outside its batch's data")

    def _bytes(self, start: int, size: int) -> bytes | None:
        return None if size < 0 else bytes(self.data[start : start + size])
