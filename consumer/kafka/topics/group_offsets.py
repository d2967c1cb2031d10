"""Reads a group's offsets, always through a consumer.

librdkafka's admin call for that crashes the process when the group's coordinator has just moved.
"""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from consumer.errors import UnreachableError
from consumer.kafka.client.clients import Clients
from consumer.kafka.client.failures import raise_if_permanent

_PATIENCE = 10.0


class GroupOffsets:
    """Its consumer never joins the group. Calls raise UnreachableError once `cancelled()`."""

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
        """Of these topics' partitions, those that have an offset."""
        wanted, deadline = [TopicPartition(*place) for place in places], time.monotonic() + patience
        while wanted:
            try:
                return self._ask(wanted)
            except KafkaException as exception:
                error = exception.args[0]
            if (notice := self.consumer.poll(0)) and (cause := notice.error()):
                raise_if_permanent(cause, doing)  # a denied group only shows here
            raise_if_permanent(error, doing)
            self._clients.raise_if_refused()
            if time.monotonic() > deadline or self._cancelled():
                raise UnreachableError(f"Failed while {doing}: {error.str()}")
            time.sleep(0.05)
        return []

    def close(self) -> None:
        with suppress(KafkaException):
            self.consumer.close()

    def _ask(self, wanted: list[TopicPartition]) -> list[TopicPartition]:
        found = self.consumer.committed(wanted, 1.5)
        for place in found:
            if place.error and place.error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                raise KafkaException(place.error)
        return [place for place in found if place.offset >= 0]
