"""What goes to the dead-letter topic, and when there is too much of it."""

from dataclasses import dataclass, field

from confluent_kafka import OFFSET_BEGINNING, KafkaError, TopicPartition

from consumer.kafka.client.clients import Clients
from consumer.kafka.client.failures import raise_if_permanent
from consumer.kafka.reader import Fetched
from consumer.settings import Topics
from consumer.values.errors import DeadLetterFloodError, UnreachableError
from consumer.values.text import printable

_HEADER_ALLOWANCE = 600
_LONGEST_REASON = 2000
_OWN_HEADERS = {"reason", "topic", "partition", "offset", "timestamp"}


@dataclass(frozen=True)
class DeadLetter:
    key: bytes | None
    value: bytes
    headers: dict[str, str]
    schema_headers: dict[str, bytes] = field(default_factory=dict)
    """Those of the record's own that it cannot be read without."""

    @staticmethod
    def of(fetched: Fetched, row: int, topic: str, reason: str, max_bytes: int) -> "DeadLetter":
        """The record's own key and bytes, cut if need be, with its origin in headers."""
        key, value = fetched.records.key(row), fetched.records.value(row) or b""
        partition, offset, timestamp, _ = map(str, fetched.origins[row].tolist())
        reason = printable(reason[:_LONGEST_REASON]).encode(errors="backslashreplace").decode()
        headers = {"reason": reason, "topic": topic, "partition": partition}
        headers |= {"offset": offset, "timestamp": timestamp}
        room = max(max_bytes - _HEADER_ALLOWANCE - len(headers["reason"].encode()), 0)
        if len(key or b"") + len(value) > room:
            headers["truncated-from"] = str(len(value))
            key = key and key[: room // 4]
            value = value[: room - len(key or b"")]
        return DeadLetter(key, value, headers, fetched.records.schema_headers(row))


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
