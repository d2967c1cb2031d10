"""Many records in one buffer, which is how they come in and go out: no object for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from maintainer import Column

NULL = -1
"""The size of a null value or key."""


@dataclass(frozen=True, eq=False)
class RecordBatch:
    data: bytes | bytearray
    spans: Column
    """A row of int64 for each record: its value's start and size in `data`, and then its key's."""

    @staticmethod
    def of(
        values: Sequence[bytes | None], keys: Sequence[bytes | None] | None = None
    ) -> "RecordBatch":
        parts = list(chain.from_iterable(zip(values, keys or [None] * len(values), strict=True)))
        sizes = np.array([NULL if part is None else len(part) for part in parts], np.int64)
        starts = sizes.clip(0).cumsum() - sizes.clip(0)
        spans = np.stack([starts, sizes], axis=1).reshape(-1, 4)
        return RecordBatch(b"".join(filter(None, parts)), spans)

    def __len__(self) -> int:
        return len(self.spans)

    def value(self, row: int) -> bytes | None:
        return self._bytes(*self.spans[row, :2].tolist())

    def key(self, row: int) -> bytes | None:
        return self._bytes(*self.spans[row, 2:].tolist())

    def values(self) -> list[bytes | None]:
        return [self._bytes(*span) for span in self.spans[:, :2].tolist()]

    def keys(self) -> list[bytes | None]:
        return [self._bytes(*span) for span in self.spans[:, 2:].tolist()]

    def check(self) -> None:
        """Compiled code calls this before it trusts the spans."""
        starts, sizes = self.spans.reshape(-1, 2).T
        if len(self) and not (
            starts.min() >= 0
            and starts.max() <= len(self.data)
            and sizes.max() <= len(self.data)
            and (starts + sizes).max() <= len(self.data)
        ):
            raise ValueError("a record lies outside its batch's data")

    def _bytes(self, start: int, size: int) -> bytes | None:
        return None if size < 0 else bytes(self.data[start : start + size])
