"""Builds Kafka clients from one set of settings, and sorts their errors."""

import logging
import os
import re
import time
from collections.abc import Callable
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from consumer import logs
from consumer.errors import (
    CredentialsError,
    DeniedError,
    SettingsError,
    StopError,
    TopicSetupError,
)
from consumer.settings import Connection

Client = TypeVar("Client")

ENVIRONMENT_PREFIX = "CORESTREAM_KAFKA_"

COMMON = {"client.id": "corestream", "socket.nagle.disable": True, "reconnect.backoff.max.ms": 2000}
PRODUCER = {
    "compression.type": "lz4",
    "linger.ms": 20,  # a commit does not wait for it
    "batch.num.messages": 2000,  # few enough to be still in the cache when they are sent
    "retry.backoff.ms": 2,  # back-to-back transactions meet CONCURRENT_TRANSACTIONS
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
# The guarantee rests on these, so -X cannot change them.
RESERVED = {
    "auto.commit.enable",
    "auto.offset.reset",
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


class _Noise(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._last_failure = 0.0

    def filter(self, record: logging.LogRecord) -> bool:
        facility = record.getMessage().partition(" ")[0]
        if facility == "FAIL" and record.levelno > logging.DEBUG:  # hundreds a second in an outage
            if record.created < self._last_failure + 1:
                return False
            self._last_failure = record.created
        # Every client gets all of -X, and would warn of the settings meant for the other kinds.
        return facility != "CONFWARN"


log = logging.getLogger("librdkafka")
log.addFilter(_Noise())


def stop_error(error: KafkaError, doing: str) -> StopError | None:
    """The reason to stop, for an error that trying again cannot cure."""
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
    if stop := stop_error(error, doing):
        raise stop


class Clients:
    def __init__(self, connection: Connection) -> None:
        self.address = connection.bootstrap_servers
        self.options = _options(connection)
        self._refusal: KafkaError | None = None
        self._refused_at = 0.0

    def admin(self) -> AdminClient:
        return self._build(AdminClient, {}, {})

    def producer(self, defaults: dict[str, Any] | None = None) -> Producer:
        return self._build(Producer, PRODUCER, defaults or {})

    def consumer(self, group: str, defaults: dict[str, Any] | None = None) -> Consumer:
        return self._build(Consumer, CONSUMER, {"group.id": group, **(defaults or {})})

    def raise_if_refused(self) -> None:
        """Report what an error callback has seen: callbacks themselves must not raise."""
        if self._refusal and time.monotonic() - self._refused_at < 5:  # one that lasts, recurs
            raise CredentialsError(
                f"Could not authenticate with Kafka: {self._refusal.str()}. Check the "
                "security.protocol, sasl.* and ssl.* settings."
            )

    def _build(
        self, kind: Callable[[Any], Client], tuned: dict[str, Any], own: dict[str, Any]
    ) -> Client:
        config = {"bootstrap.servers": self.address, **COMMON, **tuned, **own, **self.options}
        try:
            return kind({**config, "logger": log, "error_cb": self._on_error})
        except KafkaException as error:
            raise SettingsError(f"librdkafka refused its settings: {error.args[0].str()}") from None
        except (TypeError, ValueError) as error:
            raise SettingsError(f"The Kafka client refused its settings: {error}") from None

    def _on_error(self, error: KafkaError) -> None:
        # A broker that goes down during a handshake reports these codes too.
        dropped = re.search("disconnect|transport|reset by peer|timed out", error.str(), re.I)
        if error.code() in (KafkaError._AUTHENTICATION, KafkaError._SSL) and not dropped:
            self._refusal, self._refused_at = error, time.monotonic()


def _options(connection: Connection) -> dict[str, str]:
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
