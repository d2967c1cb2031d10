"""The request to stop, which every loop looks up from its work to see."""

import time

POLL = 0.2
"""How long any loop waits before it looks."""


class Shutdown:
    """A flag that a signal handler may set, since it takes no lock."""

    def __init__(self) -> None:
        self._since: float | None = None
        self.failure: BaseException | None = None
        """The first reason to stop, if nobody asked."""

    def request(self, *_: object) -> None:
        self._since = self._since or time.monotonic()

    def fail(self, failure: BaseException) -> None:
        self.failure = self.failure or failure
        self.request()

    def requested(self, ago: float = 0) -> bool:
        return self._since is not None and time.monotonic() >= self._since + ago

    def sleep(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self.requested() and time.monotonic() < deadline:
            time.sleep(min(POLL, seconds))
