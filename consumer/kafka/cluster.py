"""The application's topics: creating them, checking them, and trimming the journal."""

import logging
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import ConfigResource, OffsetSpec, ResourceType
from confluent_kafka.cimpl import NewTopic

from consumer.errors import ForeignStateError, TopicSetupError, UnreachableError
from consumer.kafka.clients import Clients, raise_if_permanent
from consumer.settings import Topics

log = logging.getLogger(__name__)

TIMEOUT = 10.0
WEEK_MS = str(7 * 86_400_000)
JOURNAL_CONFIG = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
CONFIGS = {
    "input": {},
    "output": {"cleanup.policy": "compact", "min.compaction.lag.ms": WEEK_MS},
    # Small segments, so that trimming the journal frees disk soon.
    "journal": {**JOURNAL_CONFIG, "segment.bytes": str(64 << 20)},
    "dead-letter": {"cleanup.policy": "delete", "retention.ms": str(30 * 86_400_000)},
}


@dataclass(frozen=True)
class Topic:
    id: str
    partitions: int


@dataclass(frozen=True)
class Layout:
    topics: dict[str, Topic]
    """By role."""
    max_record_bytes: dict[str, int]
    """For the journal and the dead letters: a size that is sure to be accepted."""

    @property
    def topic_ids(self) -> dict[str, str]:
        return {role: self.topics[role].id for role in ("input", "output", "journal")}


class Cluster:
    """Calls raise UnreachableError if Kafka is silent, or as soon as `cancelled()`."""

    def __init__(
        self, clients: Clients, topics: Topics, cancelled: Callable[[], bool] = lambda: False
    ) -> None:
        self._clients = clients
        self._topics = topics
        self._names = topics.by_role()
        self._cancelled = cancelled
        self._admin = clients.admin()

    def prepare(self) -> Layout:
        """Find or create all four topics, and refuse a journal that could lose state."""
        topics = self.require(self._names)
        configs = {role: self._config(self._names[role]) for role in ("journal", "dead-letter")}
        for key, wanted in JOURNAL_CONFIG.items():
            if (found := configs["journal"][key]) != wanted:
                raise TopicSetupError(
                    f"The journal {self._topics.journal_topic!r} has {key}={found}, under which "
                    f"Kafka would delete state. Set {key}={wanted} on that topic."
                )
        client_limit = int(self._clients.options.get("message.max.bytes", 1_000_000))
        limits = {r: min(int(c["max.message.bytes"]), client_limit) for r, c in configs.items()}
        return Layout(topics, {role: limit * 9 // 10 - 200 for role, limit in limits.items()})

    def require(self, roles: Iterable[str]) -> dict[str, Topic]:
        """The topics with these roles, created if they are missing and that is allowed."""
        roles = list(roles)
        found = self.describe(roles)
        missing = [role for role in roles if role not in found]
        if missing and not self._topics.create_topics:
            names = ", ".join(f"{self._names[role]!r} ({role})" for role in missing)
            raise TopicSetupError(f"Missing topics: {names}. Create them, or pass --create-topics.")
        if missing:
            shards = found["input"].partitions if "input" in found else self._topics.partitions
            self._create(missing, shards if self._topics.shard_by_partition else 1)
            deadline = time.monotonic() + TIMEOUT
            while len(found := self.describe(roles)) < len(roles):
                if time.monotonic() > deadline:
                    raise UnreachableError("Kafka does not list the topics that it just created.")
                time.sleep(0.05)
        return found

    def describe(self, roles: Iterable[str]) -> dict[str, Topic]:
        """Those of the topics that exist."""
        names = {role: self._names[role] for role in roles}
        collection = TopicCollection(list(names.values()))
        futures = self._admin.describe_topics(collection, request_timeout=TIMEOUT)
        absent, found = KafkaError.UNKNOWN_TOPIC_OR_PART, {}
        for role, name in names.items():
            if topic := self._result(futures[name], f"describing topic {name!r}", absent):
                found[role] = Topic(str(topic.topic_id), len(topic.partitions))
        return found

    def require_own_output(self, layout: Layout) -> None:
        """Refuse to start chains from 0 in an output topic that holds other chains.

        Even an aborted transaction of this application leaves a trace in its journal.
        """
        committed = self._offsets(
            "output", layout, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED
        )
        expired = self._offsets(
            "output", layout, OffsetSpec.earliest(), IsolationLevel.READ_COMMITTED
        )
        if committed > expired and not self._offsets(
            "journal", layout, OffsetSpec.latest(), IsolationLevel.READ_UNCOMMITTED
        ):
            raise ForeignStateError(
                f"The output topic {self._topics.output_topic!r} has records, but the journal of "
                f"application {self._topics.app_id!r} is empty, so their chains would break. Use "
                "the --app-id that wrote them, or a new --output-topic."
            )

    def trim_journal(self, unit: int, offset: int) -> None:
        """Delete the records before `offset`, in the background. The next image tries again."""

        def report(future: Future[Any]) -> None:
            if error := future.exception():
                log.warning("Could not trim the journal, so it keeps growing: %s", error)

        partition = TopicPartition(self._topics.journal_topic, unit, offset)
        for future in self._admin.delete_records([partition]).values():
            future.add_done_callback(report)

    def delete_topics(self) -> None:
        wait(self._admin.delete_topics(list(self._names.values())).values(), TIMEOUT)

    def _create(self, roles: list[str], journal_partitions: int) -> None:
        sizes = {"journal": journal_partitions, "dead-letter": 1}
        topics = [
            NewTopic(self._names[r], sizes.get(r, self._topics.partitions), config=CONFIGS[r])
            for r in roles
        ]
        for name, future in self._admin.create_topics(topics, request_timeout=TIMEOUT).items():
            self._result(future, f"creating topic {name!r}", KafkaError.TOPIC_ALREADY_EXISTS)
            log.info("Created topic %s", name)

    def _offsets(
        self, role: str, layout: Layout, spec: OffsetSpec, isolation: IsolationLevel
    ) -> int:
        """The sum over a topic's partitions."""
        name = self._names[role]
        wanted = {TopicPartition(name, p): spec for p in range(layout.topics[role].partitions)}
        doing, deadline = f"reading the offsets of {name!r}", time.monotonic() + TIMEOUT
        while True:
            futures = self._admin.list_offsets(
                wanted, isolation_level=isolation, request_timeout=TIMEOUT
            )
            try:
                return sum(self._result(future, doing).offset for future in futures.values())
            except UnreachableError:
                if time.monotonic() > deadline or self._cancelled():
                    raise
                time.sleep(0.05)  # a new topic's leader needs a moment

    def _config(self, name: str) -> dict[str, str]:
        resource = ConfigResource(ResourceType.TOPIC, name)
        future = self._admin.describe_configs([resource], request_timeout=TIMEOUT)[resource]
        entries = self._result(future, f"reading the settings of topic {name!r}")
        return {key: entry.value for key, entry in entries.items()}

    def _result(self, future: Future[Any], doing: str, tolerated: int | None = None) -> Any:
        while True:
            done = wait([future], 0.05).done
            self._admin.poll(0)
            if not done or future.exception():
                self._clients.raise_if_refused()
            if done:
                break
            if self._cancelled():
                raise UnreachableError(f"Stopped while {doing}.")
        try:
            return future.result()
        except KafkaException as exception:
            error = exception.args[0]
        if error.code() == tolerated:
            return None
        raise_if_permanent(error, doing)
        if error.code() in _BAD_REQUESTS:
            raise TopicSetupError(f"Kafka refused while {doing}: {error.str()}")
        raise UnreachableError(
            f"No answer from Kafka at {self._clients.address} while {doing}: {error.str()}. Check "
            "--bootstrap-servers and security.protocol."
        )


_BAD_REQUESTS = {
    KafkaError.INVALID_CONFIG,
    KafkaError.INVALID_PARTITIONS,
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.POLICY_VIOLATION,
    KafkaError.TOPIC_EXCEPTION,
}
