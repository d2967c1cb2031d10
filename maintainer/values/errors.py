"""The maintainer's exceptions."""


class InvariantError(AssertionError):
    """`CoreMaintainer.check` found that the maintainer's state is inconsistent."""


class DamagedFileError(ValueError):
    """Stored bytes are truncated, altered, or not of the expected kind.

    >>> try:
    ...     GraphImage.decode(b"some other kind of file")
    ... except DamagedFileError as error:
    ...     print(error)
    it is not a corestream snapshot
    """


class NewerFormatError(ValueError):
    """Stored bytes are whole, but in a format that only a later release can read.

    >>> data = b"".join(Format("list", b"MY-LISTS", version=2).encode({}))
    >>> try:
    ...     Format("list", b"MY-LISTS", version=1).decode(data)
    ... except NewerFormatError as error:
    ...     print(error)
    it has list format 2, and this release reads up to 1
    """


class TooManyChangesError(OverflowError):
    """A batch passed its `max_changes` and was broken off.

    Its first `events` events stay applied, and their changes are not reported.

    >>> inserts = Events(np.zeros(2, np.uint8), Ids.of([1, 2, 3, 4]), np.array([10, 20]))
    >>> try:
    ...     CoreMaintainer().apply(inserts, max_changes=1)
    ... except TooManyChangesError as error:
    ...     print(error.events)
    1
    """

    def __init__(self, events: int) -> None:
        super().__init__(f"the batch passed max_changes after {events} events")
        self.events = events
