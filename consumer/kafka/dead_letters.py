"""Checks on dead letters: whose records a topic holds, and when there are too many."""

from confluent_kafka import OFFSET_BEGINNING, KafkaError, TopicPartition

from consumer.kafka.client.clients import Clients
from consumer.kafka.client.failures import raise_if_permanent
from consumer.settings import Topics
from consumer.values.errors import DeadLetterFloodError, UnreachableError

_OWN_HEADERS = {"reason", "topic", "partition", "offset", "timestamp"}


def holds_only_letters_from(
    clients: Clients, topics: Topics, partitions: int, sources: list[str]
) -> bool:
    """Whether every record of the dead-letter topic is one that corestream took from these."""
    name, unread = topics.dead_letter_topic, set(range(partitions))
    consumer = clients.consumer(topics.app_id, {"auto.offset.reset": "earliest"})
    try:
        consumer.assign([TopicPartition(name, partition, OFFSET_BEGINNING) for partition in unread])
        while unread:
            if (message := consumer.poll(30)) is None:
                raise UnreachableError(f"No answer while reading {name!r}.")
            if not (error := message.error()):
                headers = dict(message.headers() or ())
                if not (
                    headers.keys() >= _OWN_HEADERS
                    and headers["topic"] in [*map(str.encode, sources)]
                ):
                    return False
            elif error.code() == KafkaError._PARTITION_EOF:
                unread.discard(message.partition())
            else:
                raise_if_permanent(error, f"reading {name!r}")
        return True
    finally:
        consumer.close()


def count_excess(
    excess: int, rejections: list[tuple[int, str]], records: int, limit: int, topic: str = ""
) -> int:
    """Add one for each bad record and take one off for each good one, down to 0."""
    done = 0
    for record, reason in rejections:
        excess = max(excess - (record - done), 0) + 1
        done = record + 1
        if excess > limit:
            last = f"The last of {topic!r}" if topic else "The last"
            raise DeadLetterFloodError(
                f"Bad records outnumber good ones by more than {limit}, so their batch stays "
                f"unread. {last} was rejected because {reason}. Check --format and the field "
                "names, or raise --max-dead-letters."
            )
    return max(excess - (records - done), 0)
