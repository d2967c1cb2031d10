"""What goes to the dead-letter topic, and when there is too much of it."""

from dataclasses import dataclass

from consumer.errors import DeadLetterFloodError
from consumer.kafka.reader import Fetched
from consumer.text import printable

_HEADER_ALLOWANCE = 500


@dataclass(frozen=True)
class DeadLetter:
    key: bytes | None
    value: bytes
    headers: dict[str, str]

    @staticmethod
    def of(fetched: Fetched, row: int, topic: str, reason: str, max_bytes: int) -> "DeadLetter":
        """The record's own key and bytes, cut if need be, with its origin in headers."""
        key, value = fetched.records.key(row), fetched.records.value(row) or b""
        partition, offset, timestamp, _ = map(str, fetched.origins[row].tolist())
        headers = {"reason": printable(reason), "topic": topic, "partition": partition}
        headers |= {"offset": offset, "timestamp": timestamp}
        room = max(max_bytes - _HEADER_ALLOWANCE - len(headers["reason"].encode()), 0)
        if len(key or b"") + len(value) > room:
            headers["truncated-from"] = str(len(value))
            key = key and key[: room // 4]
            value = value[: room - len(key or b"")]
        return DeadLetter(key, value, headers)


def count_excess(excess: int, rejections: list[tuple[int, str]], records: int, limit: int) -> int:
    """Add one for each bad record and take one off for each good one, down to 0."""
    done = 0
    for record, reason in rejections:
        excess = max(excess - (record - done), 0) + 1
        done = record + 1
        if excess > limit:
            raise DeadLetterFloodError(
                f"Bad records outnumber good ones by more than {limit}, so their batch stays "
                f"unread. The last was rejected because {reason}. Check --format and the field "
                "names, or raise --max-dead-letters."
            )
    return max(excess - (records - done), 0)
