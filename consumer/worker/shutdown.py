"""Carries the request to stop to every loop of the worker."""

import time

POLL = 0.2
"""The longest time, in seconds, that a loop waits before it checks for a stop."""


class Shutdown:
    """Tells all of a worker's threads that they should stop, and why.

    The command that runs the worker makes one. It takes no lock, so a signal handler may call it.
    """

    def __init__(self) -> None:
        self._since: float | None = None
        self.failure: BaseException | None = None
        """The first error that made the worker stop, if any did."""

    def request(self, *_: object) -> None:
        """Ask the worker to stop. Arguments are ignored, so that this can be a signal handler."""
        self._since = self._since or time.monotonic()

    def fail(self, failure: BaseException) -> None:
        """Ask the worker to stop because of an error. Only the first error is kept."""
        self.failure = self.failure or failure
        self.request()

    def requested(self, ago: float = 0) -> bool:
        """Say whether a stop was asked for, at least `ago` seconds ago."""
        return self._since is not None and time.monotonic() >= self._since + ago

    def sleep(self, seconds: float) -> None:
        """Sleep for this long, or until a stop is asked for."""
        deadline = time.monotonic() + seconds
        while not self.requested() and time.monotonic() < deadline:
            time.sleep(min(POLL, seconds))
