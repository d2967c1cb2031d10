"""Keeps a transaction small enough to fit in memory, and to commit in time."""

MAX_CHANGES = 4_000_000
"""About 100 MB of columns. A batch ends with the record that takes it past this."""

_FIRST = 8192
_IMAGE_BYTES = 4 << 20


class BatchLimit:
    """The most records for a transaction. Only the thread that commits changes it."""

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
