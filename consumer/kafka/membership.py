"""Which units this worker owns, as decided by a consumer group.

The group subscribes to the journal, whose partitions are the units, but reads nothing from it.
Ownership only picks who should write; transactional fencing is what makes a stale owner harmless.
"""

import logging
import time
from contextlib import suppress
from typing import Any

from confluent_kafka import OFFSET_END, KafkaException, TopicPartition

from consumer.errors import SettingsError, StateLockedError
from consumer.kafka.clients import Clients, raise_if_permanent
from consumer.settings import Topics

log = logging.getLogger(__name__)


class Membership:
    def __init__(
        self, clients: Clients, topics: Topics, instance_id: str, session_timeout: float
    ) -> None:
        self.owned: set[int] = set()
        self.joined = False
        self._topic = topics.journal_topic
        timeout_ms = int(clients.options.get("session.timeout.ms", session_timeout * 1000))
        self._consumer = clients.consumer(
            f"{topics.app_id}-workers",
            {
                # With this a restart after a crash need not wait for its own old session to end.
                "group.instance.id": instance_id,
                "partition.assignment.strategy": "cooperative-sticky",
                "session.timeout.ms": timeout_ms,
                "max.poll.interval.ms": max(timeout_ms, 300_000),
                "heartbeat.interval.ms": min(250, timeout_ms // 3),
                "auto.offset.reset": "latest",
            },
        )

    def __enter__(self) -> "Membership":
        self._consumer.subscribe(
            [self._topic],
            on_assign=self._on_assign,
            on_revoke=self._on_revoke,
            on_lost=self._on_lost,
        )
        return self

    def __exit__(self, *_: object) -> None:
        """A static member that only closed would keep its units until its session timed out."""
        with suppress(KafkaException):
            self._consumer.unsubscribe()
            deadline = time.monotonic() + 2
            while self.owned and time.monotonic() < deadline:
                self._consumer.poll(0.01)
            self._consumer.poll(0.05)
        with suppress(KafkaException):
            self._consumer.close()

    def poll(self, timeout: float) -> None:
        try:
            message = self._consumer.poll(timeout)
            error = message.error() if message is not None else None
        except KafkaException as exception:
            error = exception.args[0]
        if not error:
            return
        raise_if_permanent(error, "joining the workers' group")
        if "session timeout" in error.str().lower() and "invalid" in error.str().lower():
            raise SettingsError(
                f"{error.str()}. Choose a --session-timeout that the broker allows."
            )
        if error.fatal() or error.name() == "_FATAL":
            raise StateLockedError(
                f"The group expelled this worker: {error.str()}. If another worker shares its "
                "state directory, give each its own."
            )
        log.debug("In the workers' group: %s", error.str())

    def confirm(self, unit: int) -> bool:
        """Ask the coordinator, which accepts a commit only from a current member.

        A worker that was paused may still believe it owns a unit. If it acted on that, it and
        its successor would fence each other in turn.
        """
        try:
            place = TopicPartition(self._topic, unit, 0)
            results = self._consumer.commit(offsets=[place], asynchronous=False)
        except KafkaException as error:
            raise_if_permanent(error.args[0], "committing for the workers' group")
            return False
        return not any(result.error for result in results)

    def _on_assign(self, consumer: Any, partitions: list[TopicPartition]) -> None:
        for partition in partitions:
            partition.offset = OFFSET_END
        consumer.incremental_assign(partitions)
        consumer.pause(partitions)
        self.owned |= {partition.partition for partition in partitions}
        self.joined = True

    def _on_revoke(self, _: Any, partitions: list[TopicPartition]) -> None:
        self.owned -= {partition.partition for partition in partitions}

    def _on_lost(self, consumer: Any, partitions: list[TopicPartition]) -> None:
        log.warning("This worker's session in the group ended; it joins again")
        self._on_revoke(consumer, partitions)
