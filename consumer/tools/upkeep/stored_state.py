"""Finds an application's last checkpoint, for commands that run without restoring it."""

import logging
from collections.abc import Iterator

from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import OUTPUT_FLAGS, Cluster
from consumer.kafka.reader import OutOfRangeError, Reader
from consumer.settings import Topics
from consumer.state.checkpoint import Checkpoint
from consumer.state.journal_format import last_checkpoint
from consumer.values.errors import DeniedError, NewerStateError, TopicSetupError, UnreachableError
from maintainer import DamagedFileError, NewerFormatError

log = logging.getLogger(__name__)

# The search for a checkpoint reads this many of the last records, in turn. The last means all.
_DEPTHS = (16, 400, 1 << 62)


def journals_checkpoint(clients: Clients, topics: Topics) -> Checkpoint | None:
    """Return the last checkpoint of the first unit that has one, or None if there is none.

    It raises DamagedFileError if the journal is not corestream's.
    """
    journal = Cluster(clients, topics).describe(["journal"]).get("journal")
    if journal is None:
        return None
    with Reader(clients, topics.app_id, topics.journal_topic, short_waits=True) as reader:
        bounds = [reader.bounds(unit) for unit in range(journal.partitions)]
    for unit, (first, end) in enumerate(bounds):
        for start in dict.fromkeys(max(first, end - depth) for depth in _DEPTHS):
            if found := last_checkpoint(_records(clients, topics, unit, start, end)):
                return found
    return None


def _records(
    clients: Clients, topics: Topics, unit: int, start: int, end: int
) -> Iterator[bytes | None]:
    """Yield the values of a unit's journal records, from `start` until `end`."""
    with Reader(clients, topics.app_id, topics.journal_topic, short_waits=True) as reader:
        reader.start_at({unit: start})
        while reader.positions[unit] < end:
            try:
                yield from reader.fetch(100, 0.2).records.values()
            except OutOfRangeError:
                raise UnreachableError("The journal was trimmed while it was read.") from None


def published_topic(clients: Clients, topics: Topics, role: str, default: str) -> str:
    """Return the name of an application's output topic with this role, as its journal has it.

    Without the right to read the journal, it warns and returns `default`.
    """
    flag = OUTPUT_FLAGS[role]
    try:
        checkpoint = journals_checkpoint(clients, topics)
    except DeniedError:
        log.warning(
            "Without Read on %r, the topics of application %r cannot be found. Reading %r, which "
            "may be another's; see %s",
            *(topics.journal_topic, topics.app_id, default, flag),
        )
        return default
    except NewerFormatError as error:
        raise NewerStateError(topics.journal_topic, error) from None
    except DamagedFileError:
        checkpoint = None
    if checkpoint is None:
        raise TopicSetupError(
            f"Application {topics.app_id!r} has no state in {topics.journal_topic!r}, so its "
            f"topics are unknown. Check --app-id, wait for a worker, or pass {flag}."
        )
    if role == "output":
        return checkpoint.identity.topics["output"]
    if role not in (written := checkpoint.output.optional_topics()):
        flag = "--ring-core" if role == "rings" else flag
        raise TopicSetupError(f"Application {topics.app_id!r} has never run with {flag}.")
    return written[role][0]
