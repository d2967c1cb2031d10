"""What share of the latest events were of some kind."""

import threading
import time
from collections import deque

_LATELY = 300.0


class RecentShare:
    """Over the last five minutes, kept a second at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seconds: deque[list[int]] = deque()

    def add(self, some: int, total: int) -> None:
        second = int(time.monotonic())
        with self._lock:
            if not self._seconds or self._seconds[-1][0] != second:
                self._seconds.append([second, 0, 0])
            self._seconds[-1][1] += some
            self._seconds[-1][2] += total
            while self._seconds[0][0] < second - _LATELY:
                self._seconds.popleft()

    def counts(self) -> tuple[int, int]:
        """Those of the kind, and all."""
        since = time.monotonic() - _LATELY
        with self._lock:
            recent = [counts for counts in self._seconds if counts[0] >= since]
            return sum(counts[1] for counts in recent), sum(counts[2] for counts in recent)
