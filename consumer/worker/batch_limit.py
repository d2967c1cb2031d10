"""Keeps a transaction small enough to fit in memory, and to commit in time."""

MAX_CHANGES = 4_000_000
"""The most core changes in a batch, which is about 100 MB of columns.

A batch ends with the record that takes it past this.
"""

_FIRST_LIMIT = 8192
_IMAGE_BYTES = 4 << 20
_SLOW, _QUICK = 1 / 6, 1 / 20  # a commit's time, as a share of the transaction timeout


class BatchLimit:
    """Adapts the most `records` of a transaction to how long recent commits took.

    Each unit has one. Only the thread that commits changes it.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self.records = min(most, _FIRST_LIMIT)

    @property
    def is_widest(self) -> bool:
        """Say whether the limit has grown all the way to --batch-size."""
        return self.records == self._most

    @property
    def image_bytes(self) -> int:
        """Return how many bytes of a base image may go with one transaction."""
        return max(_IMAGE_BYTES * self.records // self._most, 2048)

    def was_too_slow(self, records: int) -> None:
        """Cut the limit sharply, after a transaction of this many records could not commit."""
        self.records = max(min(self.records, records or self.records) // 16, 1)

    def succeeded(
        self, records: int, changes: int, share_of_timeout: float, throttled: bool
    ) -> None:
        """Lower the limit after a slow commit, or raise it after a quick one.

        Under a quota, only a full batch that was quick shows that there is room for more.
        """
        if share_of_timeout > _SLOW:
            self.records = min(self.records, max(records // 2, self.records // 4, 16))
        elif changes < MAX_CHANGES // 4 and share_of_timeout < _QUICK:
            if not throttled:
                self.records = min(2 * self.records, self._most)
            elif records >= self.records:
                self.records = min(self.records + self.records // 4 + 1, self._most)
