"""The maintainer's exceptions."""


class InvariantError(AssertionError):
    """`check()` found the maintainer's state inconsistent."""


class DamagedFileError(ValueError):
    """Stored bytes are truncated, altered, or not of the expected kind."""


class NewerFormatError(ValueError):
    """Stored bytes are whole, but in a format that only a later release can read."""


class TooManyChangesError(OverflowError):
    """A batch passed its `max_changes` and was broken off, after its first `events` events."""

    def __init__(self, events: int) -> None:
        super().__init__(f"the batch passed max_changes after {events} events")
        self.events = events
