"""Where an application publishes, for commands that are only given its name."""

import logging

from consumer.kafka.client.clients import Clients
from consumer.settings import Topics
from consumer.tools.upkeep.stored_state import journals_checkpoint
from consumer.values.errors import DeniedError, NewerStateError, TopicSetupError
from maintainer import DamagedFileError, NewerFormatError

log = logging.getLogger(__name__)


def published_topic(clients: Clients, topics: Topics, role: str, default: str) -> str:
    """The "output" or "rings" topic; or `default`, without the right to read the journal."""
    flag = "--ring-topic" if role == "rings" else "--output-topic"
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
    if not checkpoint.position.ring_topic:
        raise TopicSetupError(f"Application {topics.app_id!r} has never run with --ring-core.")
    return checkpoint.position.ring_topic
