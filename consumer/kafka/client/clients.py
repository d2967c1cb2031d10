"""Builds Kafka clients from one set of settings, and says which of their errors are permanent."""

import os
import re
from collections.abc import Callable
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from consumer.kafka.client import librdkafka
from consumer.kafka.client.librdkafka import Handle
from consumer.kafka.client.listener import Listener, source_of
from consumer.settings import Connection
from consumer.values import logs
from consumer.values.errors import DeniedError, SettingsError, StopError, TopicSetupError

Client = TypeVar("Client")

ENVIRONMENT_PREFIX = "CORESTREAM_KAFKA_"

COMMON = {
    "client.id": "corestream",
    "socket.nagle.disable": True,
    "reconnect.backoff.max.ms": 1000,
    "allow.auto.create.topics": False,  # a deleted topic must not come back by itself
}
PRODUCER = {
    "compression.type": "lz4",
    "linger.ms": 20,  # a commit does not wait for it
    "batch.num.messages": 2000,  # few enough to be still in the cache when they are sent
    "retry.backoff.ms": 2,  # back-to-back transactions meet CONCURRENT_TRANSACTIONS
    "retry.backoff.max.ms": 250,
    "queue.buffering.max.messages": 200_000,
    "queue.buffering.max.kbytes": 64 << 10,
    "partitioner": "murmur2_random",
    "enable.idempotence": True,
}
CONSUMER = {
    "fetch.wait.max.ms": 200,
    "fetch.queue.backoff.ms": 10,
    "fetch.error.backoff.ms": 100,
    "queued.max.messages.kbytes": 32 << 10,
    "check.crcs": True,
    "isolation.level": "read_committed",
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "error",
}
# A frozen broker closes no connection, so only these timeouts make a client leave it. An admin
# client keeps to one broker, even a dead one, until its next refresh: by default, five minutes.
WATCHFUL = {
    "socket.timeout.ms": 10_000,
    "topic.metadata.refresh.interval.ms": 3000,
    "metadata.max.age.ms": 900_000,  # its default follows the refresh interval
    "coordinator.query.interval.ms": 2000,
}
# The guarantee rests on these, so -X cannot change them.
RESERVED = {
    "auto.commit.enable",
    "auto.offset.reset",
    "delivery.report.only.error",
    "enable.auto.commit",
    "enable.auto.offset.store",
    "enable.idempotence",
    "enable.partition.eof",
    "group.id",
    "group.instance.id",
    "group.protocol",
    "isolation.level",
    "partition.assignment.strategy",
    "partitioner",
    "transactional.id",
}

_SECRET = re.compile(r"password|secret|passphrase|\.pem$|jaas|oauthbearer\.config|token$")


_DENIED = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
}
_UNWRITABLE = {
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.RECORD_LIST_TOO_LARGE,
    KafkaError.INVALID_RECORD,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
}


class Clients:
    """Builds every Kafka client of a process, with the same address, options and credentials.

    The worker or a command makes one, and any thread may call it. The "bulk" clients call
    librdkafka directly; the others are confluent-kafka's. Bad settings raise SettingsError.
    """

    def __init__(self, connection: Connection) -> None:
        self.address = connection.bootstrap_servers
        self.options = _options(connection)
        self.listener = Listener(source_of(connection, self.options))
        if self.listener.token:
            secure = {"security.protocol": "SASL_SSL", "sasl.mechanism": "OAUTHBEARER"}
            if "sasl.mechanisms" in self.options:  # librdkafka's other name for that setting
                del secure["sasl.mechanism"]
            self.options = secure | self.options

    def admin(self) -> AdminClient:
        return self._build(AdminClient, WATCHFUL)

    def producer(self, defaults: dict[str, Any] | None = None) -> Producer:
        return self._build(Producer, PRODUCER | (defaults or {}))

    def consumer(self, group: str, defaults: dict[str, Any] | None = None) -> Consumer:
        return self._build(Consumer, CONSUMER | WATCHFUL | {"group.id": group} | (defaults or {}))

    def bulk_producer(self, defaults: dict[str, Any], on_delivery: Callable[[int], None]) -> Handle:
        config = self._config(PRODUCER | defaults)
        return Handle(librdkafka.PRODUCER, config, self.listener, on_delivery)

    def bulk_consumer(self, group: str, defaults: dict[str, Any]) -> Handle:
        config = self._config(CONSUMER | WATCHFUL | {"group.id": group} | defaults)
        return Handle(librdkafka.CONSUMER, config, self.listener)

    def _config(self, defaults: dict[str, Any]) -> dict[str, Any]:
        """Return a client's settings, in which the user's options override our defaults."""
        return {"bootstrap.servers": self.address, **COMMON, **defaults, **self.options}

    def _build(self, kind: Callable[[Any], Client], defaults: dict[str, Any]) -> Client:
        """Make a confluent-kafka client that reports its logs and errors to the listener."""
        callbacks: dict[str, Any] = {"logger": self.listener, "error_cb": self.listener.on_error}
        if token := self.listener.token:
            extensions = self.listener.extensions
            callbacks["oauth_cb"] = lambda config: (*token(config), "corestream", extensions)
        try:
            return kind(self._config(defaults) | callbacks)
        except KafkaException as error:
            raise SettingsError(f"librdkafka refused its settings: {error.args[0].str()}") from None
        except (TypeError, ValueError) as error:
            raise SettingsError(f"The Kafka client refused its settings: {error}") from None


def _options(connection: Connection) -> dict[str, str]:
    """Return the user's client options, from the environment and then from -X.

    Secrets among them are kept out of the log. A reserved option raises SettingsError.
    """
    options = {
        name.removeprefix(ENVIRONMENT_PREFIX).lower().replace("_", "."): value
        for name, value in os.environ.items()
        if name.startswith(ENVIRONMENT_PREFIX)
    }
    for place, option in enumerate(connection.client_options, 1):
        key, equals, value = option.partition("=")
        if not equals:  # it is not echoed, as it may be a password
            raise SettingsError(f"-X option number {place} is not of the form key=value.")
        options[key.strip()] = value
    for key, value in options.items():
        if _SECRET.search(key):
            logs.keep_secret(value)
    if reserved := sorted(key for key in options if key.removeprefix("topic.") in RESERVED):
        raise SettingsError(f"{reserved[0]} cannot be changed: corestream's guarantee rests on it.")
    return options


def stop_error(error: KafkaError, doing: str) -> StopError | None:
    """Return the error to stop with if a retry cannot cure this failure, or else None."""
    if error.code() in _DENIED:
        return DeniedError(
            f"Kafka denied permission while {doing}: {error.str()}. Grant this principal the "
            "ACLs listed in docs/operations.md."
        )
    if error.code() in _UNWRITABLE:
        return TopicSetupError(
            f"Kafka refused a write while {doing}: {error.str()}. Compare the topics' settings "
            "with docs/operations.md."
        )
    return None


def raise_if_permanent(error: KafkaError, doing: str) -> None:
    """Raise a StopError if a retry cannot cure this failure. `doing` is for the message."""
    if stop := stop_error(error, doing):
        raise stop
