"""The errors that stop a command or a worker, each with its exit code.

A message names the cause, and says what the user can do about it.
"""

START_OVER = (
    "start over with `corestream reset`, or with another --app-id, --output-topic and --state-dir "
    "(`corestream snapshot export` and `corestream seed` can carry the graph over)"
)
"""The advice that ends a message when the stored state cannot be used any more."""


class StopError(Exception):
    """The base of all errors that end the process with a message and an exit code."""

    exit_code = 1


class SettingsError(StopError):
    """A flag or another setting is not valid."""

    exit_code = 2


class BadFileError(StopError):
    """An input file is unreadable or ambiguous, or has bad lines."""

    exit_code = 3


class DamagedSnapshotError(StopError):
    """The `snapshot` command found no usable snapshot. A worker skips a damaged one instead."""

    exit_code = 4


class UnreachableError(StopError):
    """Kafka failed in a way that may pass. Only one-off commands stop on it."""

    exit_code = 5


class RestoreError(UnreachableError):
    """The graph in memory may not be what Kafka has committed. A worker restores it and goes on."""


class InDoubtError(UnreachableError):
    """A transaction did not complete. Only the journal can tell whether it committed."""


class TooSlowError(InDoubtError):
    """A transaction was moving, but would not have committed before its timeout."""


class StateLockedError(StopError):
    """Another worker is using the state directory, or `reset` found a live worker."""

    exit_code = 6


class TopicSetupError(StopError):
    """A topic is missing or wrongly set up, or its schema subject is incompatible."""

    exit_code = 10


class InputGapError(StopError):
    """Input records were lost before they were read, through retention or truncation."""

    exit_code = 11


class TopicRecreatedError(StopError):
    """A topic is not the one that the stored state describes, though it has the same name."""

    exit_code = 12


class JournalLostError(StopError):
    """The journal lacks records that are needed to restore the graph, or they are unreadable."""

    exit_code = 13

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"The journal has lost records that are needed: {cause}. Start a worker whose state "
            f"directory holds a snapshot from after the loss, or {START_OVER}."
        )


class ForeignStateError(StopError):
    """The stored state, or a topic that would be written, belongs to another application."""

    exit_code = 14


class NewerStateError(StopError):
    """A snapshot or a journal entry has a newer format than this version can read."""

    exit_code = 15

    def __init__(self, what: object, cause: object) -> None:
        super().__init__(f"{what} was written by a newer corestream: {cause}. Upgrade this one.")


class ShardsChangedError(StopError):
    """The input topic's number of partitions has changed, so graphs would move between shards."""

    exit_code = 16


class SemanticsChangedError(StopError):
    """A setting that shapes the graph or its output differs from the one in the stored state."""

    exit_code = 17


class CredentialsError(StopError):
    """Kafka or the schema registry refused the credentials, or a certificate is not trusted."""

    exit_code = 18


class DeniedError(StopError):
    """Kafka denied permission for an operation, as an ACL is missing."""

    exit_code = 19


class DeadLetterFloodError(StopError):
    """Bad records outnumber good ones by more than --max-dead-letters."""

    exit_code = 20
