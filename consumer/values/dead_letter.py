"""A rejected record, as it goes to the dead-letter topic."""

from dataclasses import dataclass, field

from consumer.values.record_batch import RecordBatch
from consumer.values.text import printable
from maintainer import Column

_HEADER_ALLOWANCE = 600
_LONGEST_REASON = 2000


@dataclass(frozen=True)
class DeadLetter:
    """A record's own key and value, with headers that say where it was and what is wrong."""

    key: bytes | None
    value: bytes
    headers: dict[str, str]
    schema_headers: dict[str, bytes] = field(default_factory=dict)
    """The record's own headers that name its schemas, without which it cannot be read."""

    @staticmethod
    def of(
        records: RecordBatch, origins: Column, row: int, topic: str, reason: str, max_bytes: int
    ) -> "DeadLetter":
        """Make the dead letter for one record of a topic, cut to `max_bytes` if need be."""
        key, value = records.key(row), records.value(row) or b""
        partition, offset, timestamp, _ = map(str, origins[row].tolist())
        reason = printable(reason[:_LONGEST_REASON]).encode(errors="backslashreplace").decode()
        headers = {"reason": reason, "topic": topic, "partition": partition}
        headers |= {"offset": offset, "timestamp": timestamp}
        room = max(max_bytes - _HEADER_ALLOWANCE - len(headers["reason"].encode()), 0)
        if len(key or b"") + len(value) > room:
            headers["truncated-from"] = str(len(value))
            key = key and key[: room // 4]
            value = value[: room - len(key or b"")]
        return DeadLetter(key, value, headers, records.schema_headers(row))
