"""The maintainer's exceptions."""


class InvariantError(AssertionError):
    """`check()` found the maintainer's state inconsistent."""


class DamagedFileError(ValueError):
    """Stored bytes are truncated, altered, or not of the expected kind."""


class NewerFormatError(ValueError):
    """Stored bytes are whole, but in a format that only a later release can read."""
