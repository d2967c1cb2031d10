"""Keeps a transaction's output bounded, however many cores its events change."""

import sys

MAX_CHANGES = 4_000_000
"""About 100 MB of columns, and well within the transaction timeout."""


class BatchLimit:
    """The most records for the next batch. A batch that overflows is undone, and read again."""

    def __init__(self, most: int) -> None:
        self.records = self._most = most

    def max_changes(self, records: int) -> int:
        """A record is applied whole, so one alone has no limit."""
        return MAX_CHANGES if records > 1 else sys.maxsize

    def overflowed(self, fitting_records: int) -> None:
        self.records = max(fitting_records // 2, 1)

    def succeeded(self, changes: int) -> None:
        if changes < MAX_CHANGES // 4:
            self.records = min(2 * self.records, self._most)
