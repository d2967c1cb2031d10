"""Every reason to stop, each with its exit code. Messages name the cause and the way out."""

START_OVER = (
    "start over with `corestream reset`, or with another --app-id, --output-topic and --state-dir "
    "(`corestream snapshot export` and `corestream seed` can carry the graph over)"
)


class StopError(Exception):
    exit_code = 1


class SettingsError(StopError):
    exit_code = 2


class BadFileError(StopError):
    exit_code = 3


class DamagedSnapshotError(StopError):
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
    exit_code = 6


class TopicSetupError(StopError):
    exit_code = 10


class InputGapError(StopError):
    exit_code = 11


class TopicRecreatedError(StopError):
    exit_code = 12


class JournalLostError(StopError):
    exit_code = 13

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"The journal has lost records that are needed: {cause}. Start a worker whose state "
            f"directory holds a snapshot from after the loss, or {START_OVER}."
        )


class ForeignStateError(StopError):
    exit_code = 14


class NewerStateError(StopError):
    exit_code = 15

    def __init__(self, what: object, cause: object) -> None:
        super().__init__(f"{what} was written by a newer corestream: {cause}. Upgrade this one.")


class ShardsChangedError(StopError):
    exit_code = 16


class SemanticsChangedError(StopError):
    exit_code = 17


class CredentialsError(StopError):
    exit_code = 18


class DeniedError(StopError):
    exit_code = 19


class DeadLetterFloodError(StopError):
    exit_code = 20
