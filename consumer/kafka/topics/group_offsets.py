"""Reads and commits a consumer group's offsets without joining the group.

This always goes through a consumer. librdkafka's admin call for reading offsets crashes the process
when the group's coordinator has just moved.
"""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from consumer.kafka.client.clients import Clients
from consumer.kafka.client.failures import raise_if_permanent
from consumer.values.errors import UnreachableError

_PATIENCE = 10.0
_PARTITIONS_AT_ONCE = 500  # librdkafka's time for one call grows with the square of its partitions


class GroupOffsets:
    """One group's offsets. Close it after use. Reading gives up as soon as `cancelled()`."""

    def __init__(
        self, clients: Clients, group: str, cancelled: Callable[[], bool] = lambda: False
    ) -> None:
        # An earlier release's open transaction must not hold up reading the offsets.
        settings = {"isolation.level": "read_uncommitted", "socket.timeout.ms": 3000}
        self.consumer: Consumer = clients.consumer(group, settings)
        self._clients, self._cancelled = clients, cancelled

    def read(
        self, places: Iterable[tuple[str, int]], doing: str, patience: float = _PATIENCE
    ) -> list[TopicPartition]:
        """Return the offsets that the group has on these (topic, partition) pairs.

        Raises UnreachableError if one request gets no answer for `patience` seconds.
        """
        wanted, found = [TopicPartition(*place) for place in places], []
        for start in range(0, len(wanted), _PARTITIONS_AT_ONCE):
            found += self._read_some(wanted[start : start + _PARTITIONS_AT_ONCE], doing, patience)
        return found

    def close(self) -> None:
        with suppress(KafkaException):
            self.consumer.close()

    def _read_some(
        self, wanted: list[TopicPartition], doing: str, patience: float
    ) -> list[TopicPartition]:
        started = time.monotonic()
        while True:
            try:
                # A short first try finds a frozen coordinator's successor sooner.
                return self._ask(wanted, timeout=1.5 + (time.monotonic() - started) / 2)
            except KafkaException as exception:
                error = exception.args[0]
            if (notice := self.consumer.poll(0)) and (cause := notice.error()):
                raise_if_permanent(cause, doing)  # a denied group only shows here
            raise_if_permanent(error, doing)
            self._clients.raise_if_refused()
            if time.monotonic() > started + patience or self._cancelled():
                raise UnreachableError(f"Failed while {doing}: {error.str()}")
            time.sleep(0.05)

    def _ask(self, wanted: list[TopicPartition], timeout: float) -> list[TopicPartition]:
        found = self.consumer.committed(wanted, timeout)
        for place in found:
            if place.error and place.error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                raise KafkaException(place.error)
        return [place for place in found if place.offset >= 0]


def commit(consumer: Consumer, places: list[TopicPartition]) -> None:
    """Commit offsets and wait for the answer. Raises KafkaException if any one is refused."""
    for place in consumer.commit(offsets=places, asynchronous=False):
        if place.error:
            raise KafkaException(place.error)
