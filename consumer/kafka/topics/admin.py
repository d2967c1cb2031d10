"""Makes admin calls to Kafka, creates topics, and checks the settings of those that exist."""

import logging
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, wait
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.cimpl import NewTopic

from consumer.kafka.client.clients import Clients, raise_if_permanent
from consumer.values.errors import TopicSetupError, UnreachableError

log = logging.getLogger(__name__)


TIMEOUT = 10.0

_BAD_REQUESTS = {
    KafkaError.INVALID_CONFIG,
    KafkaError.INVALID_PARTITIONS,
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.POLICY_VIOLATION,
    KafkaError.TOPIC_DELETION_DISABLED,
    KafkaError.TOPIC_EXCEPTION,
}


_DAY_MS = 86_400_000
SAFE_REPLICAS = 3
REQUIRED = {
    "output": {"cleanup.policy": "compact"},
    "rings": {"cleanup.policy": "delete"},  # compaction would break a ring's fold
    "features": {"cleanup.policy": "delete"},  # many records may have the same key
    "journal": {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"},
}
OPTIONAL = {  # a managed service may refuse any of these
    "output": {"min.compaction.lag.ms": str(7 * _DAY_MS)},
    "journal": {"segment.bytes": str(64 << 20)},  # so that trimming the journal frees disk soon
    "rings": {"retention.ms": "-1"},
    "dead-letter": {"cleanup.policy": "delete", "retention.ms": str(30 * _DAY_MS)},
}


class Admin:
    """Wraps an admin client so that each call answers, or raises one of corestream's errors.

    `Cluster` and `corestream reset` make one, and any thread may call it. Calls block on the
    network. They raise UnreachableError if Kafka is silent, or as soon as `cancelled()`.
    """

    def __init__(self, clients: Clients, cancelled: Callable[[], bool] = lambda: False) -> None:
        self.client = clients.admin()
        self.cancelled = cancelled
        self._clients = clients

    def broker_count(self, topic: str) -> int:
        """Return the number of live brokers, as a topic's metadata lists them.

        describe_cluster is not used, as librdkafka aborts if that finds no live broker.
        """
        if brokers := self._metadata(topic, TIMEOUT / 3, "counting the brokers").brokers:
            return len(brokers)
        raise UnreachableError("Kafka lists no live broker.")

    def all_partitions(self) -> list[tuple[str, int]]:
        """Return (topic, partition) for every partition that this principal may see."""
        topics = self._metadata(None, TIMEOUT, "listing the topics").topics
        return [(name, number) for name, topic in topics.items() for number in topic.partitions]

    def member_count(self, group: str) -> int:
        """Return how many members a group has, which is 0 if it does not exist."""
        found = self._ask_coordinator(self.client.describe_consumer_groups, group, "describing")
        return len(found.members) if found else 0

    def delete_group(self, group: str) -> None:
        self._ask_coordinator(self.client.delete_consumer_groups, group, "deleting")

    def _ask_coordinator(self, call: Callable[..., Any], group: str, verb: str) -> Any:
        """Make a call about a group, and return None if there is no such group.

        The call is retried, as a new coordinator needs a moment and the client does not wait.
        """
        doing, deadline = f"{verb} group {group!r}", time.monotonic() + TIMEOUT
        while True:
            future = call([group], request_timeout=TIMEOUT)[group]
            try:
                return self.result(future, doing, [KafkaError.GROUP_ID_NOT_FOUND])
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
        """Wait for an admin call's result. Return None if it failed with a `tolerated` code."""
        while True:
            done = wait([future], 0.05).done
            self.client.poll(0)
            if not done or future.exception():
                self._clients.listener.raise_if_refused()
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


def create(admin: Admin, role: str, name: str, partitions: int, replicas: int) -> None:
    """Create a topic with the settings for its role, unless it exists.

    If Kafka refuses, this tries again without the optional settings that the refusal names, or else
    without any of them.
    """
    optional = OPTIONAL.get(role, {}) | {"min.insync.replicas": str(_in_sync(replicas))}
    while True:
        topic = NewTopic(name, partitions, replicas, config=REQUIRED.get(role, {}) | optional)
        future = admin.client.create_topics([topic], request_timeout=TIMEOUT)[name]
        try:
            admin.result(future, f"creating topic {name!r}", [KafkaError.TOPIC_ALREADY_EXISTS])
        except TopicSetupError as refusal:
            if not optional or "replication factor" in str(refusal).lower():
                raise TopicSetupError(
                    f"{refusal} Create it yourself, or see --replication-factor and --partitions."
                ) from None
            dropped = [key for key in optional if key in str(refusal)] or list(optional)
            log.warning("%s Trying without %s.", refusal, ", ".join(dropped))
            optional = {key: value for key, value in optional.items() if key not in dropped}
        else:
            log.info("Created topic %s, with a replication factor of %d", name, replicas)
            return


def require_lasting_journal(name: str, config: dict[str, str]) -> None:
    """Raise TopicSetupError if the journal's settings would let Kafka delete records."""
    for key, wanted in REQUIRED["journal"].items():
        if (found := config.get(key, wanted)) != wanted:
            raise TopicSetupError(
                f"The journal {name!r} has {key}={found}, under which Kafka would delete state. "
                f"Set {key}={wanted} on that topic."
            )


def warn_if_weak(role: str, name: str, replicas: int, brokers: int, config: dict[str, str]) -> None:
    """Warn if a topic is set up so that losing one broker can lose committed records."""
    in_sync = int(config.get("min.insync.replicas", replicas))
    weaknesses = {
        f"a replication factor of {replicas}": replicas < min(SAFE_REPLICAS, brokers),
        f"min.insync.replicas={in_sync}": in_sync < _in_sync(replicas),
        "unclean.leader.election.enable=true": replicas > 1
        and config.get("unclean.leader.election.enable") == "true",
    }
    if found := [weakness for weakness, applies in weaknesses.items() if applies]:
        log.warning(
            "The %s topic %r is weak: with %s on %d brokers, the loss of one broker can lose "
            "committed records",
            *(role, name, " and ".join(found), brokers),
        )


def _in_sync(replicas: int) -> int:
    """Return the min.insync.replicas to want: 2 if that still lets one broker fail, else 1."""
    return 2 if replicas >= SAFE_REPLICAS else 1
