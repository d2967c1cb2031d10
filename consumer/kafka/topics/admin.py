"""An admin client whose calls either answer, or raise one of corestream's errors."""

import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, wait
from typing import Any

from confluent_kafka import KafkaError, KafkaException

from consumer.kafka.client.clients import Clients
from consumer.kafka.client.failures import raise_if_permanent
from consumer.values.errors import TopicSetupError, UnreachableError

TIMEOUT = 10.0

_BAD_REQUESTS = {
    KafkaError.INVALID_CONFIG,
    KafkaError.INVALID_PARTITIONS,
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.POLICY_VIOLATION,
    KafkaError.TOPIC_DELETION_DISABLED,
    KafkaError.TOPIC_EXCEPTION,
}


class Admin:
    """Calls raise UnreachableError if Kafka is silent, or as soon as `cancelled()`."""

    def __init__(self, clients: Clients, cancelled: Callable[[], bool] = lambda: False) -> None:
        self.client = clients.admin()
        self.cancelled = cancelled
        self._clients = clients

    def broker_count(self, topic: str) -> int:
        """By a topic's metadata. librdkafka aborts if describe_cluster finds no live broker."""
        if brokers := self._metadata(topic, TIMEOUT / 3, "counting the brokers").brokers:
            return len(brokers)
        raise UnreachableError("Kafka lists no live broker.")

    def all_partitions(self) -> list[tuple[str, int]]:
        """Of every topic that this principal may see."""
        topics = self._metadata(None, TIMEOUT, "listing the topics").topics
        return [(name, number) for name, topic in topics.items() for number in topic.partitions]

    def member_count(self, group: str) -> int:
        """0 for a group that does not exist."""
        found = self._ask_coordinator(self.client.describe_consumer_groups, group, "describing")
        return len(found.members) if found else 0

    def delete_group(self, group: str) -> None:
        self._ask_coordinator(self.client.delete_consumer_groups, group, "deleting")

    def _ask_coordinator(self, call: Callable[..., Any], group: str, verb: str) -> Any:
        """One that has just taken over needs a moment, and the client does not wait."""
        deadline = time.monotonic() + TIMEOUT
        while True:
            future = call([group], request_timeout=TIMEOUT)[group]
            try:
                return self.result(
                    future, f"{verb} group {group!r}", [KafkaError.GROUP_ID_NOT_FOUND]
                )
            except UnreachableError:
                if time.monotonic() > deadline or self.cancelled():
                    raise
            time.sleep(0.2)

    def _metadata(self, topic: str | None, timeout: float, doing: str) -> Any:
        future: Future[Any] = Future()
        try:
            future.set_result(self.client.list_topics(topic, timeout))
        except KafkaException as error:
            future.set_exception(error)
        return self.result(future, doing)

    def result(self, future: Future[Any], doing: str, tolerated: Collection[int] = ()) -> Any:
        """None, if the call failed with a tolerated code."""
        while True:
            done = wait([future], 0.05).done
            self.client.poll(0)
            if not done or future.exception():
                self._clients.raise_if_refused()
            if done:
                break
            if self.cancelled():
                raise UnreachableError(f"Stopped while {doing}.")
        if not isinstance(failure := future.exception(), KafkaException):
            self._clients.listener.accepted()
            return future.result()
        error = failure.args[0]
        if error.code() in tolerated:
            return None
        raise_if_permanent(error, doing)
        if error.code() in _BAD_REQUESTS:
            raise TopicSetupError(f"Kafka refused while {doing}: {error.str()}")
        raise UnreachableError(
            f"No answer from Kafka at {self._clients.address} while {doing}: {error.str()}. Check "
            "--bootstrap-servers and security.protocol."
        )
