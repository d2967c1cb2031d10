"""Keeps a transaction small enough to fit in memory, and to commit in time."""

import sys

MAX_CHANGES = 4_000_000
"""About 100 MB of columns."""

_FIRST = 8192
_IMAGE_BYTES = 4 << 20


class BatchLimit:
    """The most records for the next batch. A batch that overflows is undone, and read again."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.records = min(most, _FIRST)

    @property
    def is_widest(self) -> bool:
        return self.records == self._most

    @property
    def image_bytes(self) -> int:
        """How much of a base image may go along."""
        return max(_IMAGE_BYTES * self.records // self._most, 2048)

    def max_changes(self, records: int) -> int:
        """A record is applied whole, so one alone has no limit."""
        return MAX_CHANGES if records > 1 else sys.maxsize

    def overflowed(self, fitting_records: int) -> None:
        self.records = max(fitting_records // 2, 1)

    def was_too_slow(self, records: int) -> None:
        self.records = max(min(self.records, records or self.records) // 16, 1)

    def succeeded(
        self, records: int, changes: int, share_of_timeout: float, throttled: bool
    ) -> None:
        """Under a quota, only a full batch that was quick shows that there is room for more."""
        if share_of_timeout > 1 / 6:
            self.records = min(self.records, max(records // 2, self.records // 4, 16))
        elif changes < MAX_CHANGES // 4 and share_of_timeout < 1 / 20:
            if not throttled:
                self.records = min(2 * self.records, self._most)
            elif records >= self.records:
                self.records = min(self.records + self.records // 4 + 1, self._most)
