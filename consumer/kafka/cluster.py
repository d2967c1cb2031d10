"""Finds an application's topics, reads their offsets, and opens their readers and writers."""

import logging
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from typing import Any

from confluent_kafka import (
    OFFSET_INVALID,
    IsolationLevel,
    KafkaError,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import ConfigResource, OffsetSpec, ResourceType

from consumer.input.mapping.rules import Rules
from consumer.kafka.client.clients import Clients
from consumer.kafka.layout import Layout, Topic
from consumer.kafka.output_reader import last_seq
from consumer.kafka.publisher import Publisher
from consumer.kafka.reader import Reader
from consumer.kafka.topics import admin
from consumer.kafka.topics.admin import TIMEOUT
from consumer.kafka.topics.group_offsets import Bookmark
from consumer.settings import Source, Topics, start_time
from consumer.state.checkpoint import shards_changed
from consumer.values.errors import (
    START_OVER,
    ForeignStateError,
    TopicRecreatedError,
    TopicSetupError,
    UnreachableError,
)
from consumer.values.topic_ids import NO_TOPIC_ID, are_other_topics

log = logging.getLogger(__name__)

_FIRST_TIMEOUT = 1.5  # short, as the next attempt may find that a frozen leader has been replaced
_DEFAULT_MAX_BYTES = 1_000_000
OUTPUT_FLAGS = {"output": "--output-topic", "rings": "--ring-topic", "features": "--feature-topic"}


class Cluster:
    """Gives one application access to its topics, each known by a role such as "output".

    The worker or a command makes one, and any thread may call it. Calls block on the network. They
    raise UnreachableError if Kafka is silent, or as soon as `cancelled()`.
    """

    layout: Layout
    """The topics, as `prepare` has found them."""

    is_shared = True
    """Whether other applications can reach the cluster, so that output topics need claims."""

    def __init__(
        self,
        clients: Clients,
        topics: Topics,
        cancelled: Callable[[], bool] = lambda: False,
        ring_topic: str | None = None,
    ) -> None:
        self.clients = clients
        self._topics = topics
        self.app_id, self.cancelled = topics.app_id, cancelled
        self.names = topics.by_role() | ({"rings": ring_topic} if ring_topic else {})
        self._admin = admin.Admin(clients, cancelled)

    def prepare(self) -> Layout:
        """Find or create all the topics, and refuse a journal that could lose state."""
        topics = self.require(self.names)
        if self._topics.shard_by_partition:
            self._require_alike_inputs(topics)
        configs = {role: self._config(role) for role in ("journal", "dead-letter")}
        admin.require_lasting_journal(self._topics.journal_topic, configs["journal"])
        brokers = self._broker_count()
        for role in sorted(self.names.keys() & {*OUTPUT_FLAGS, "journal"}):
            config = configs.get(role) or self._config(role, KafkaError.TOPIC_AUTHORIZATION_FAILED)
            admin.warn_if_weak(role, self.names[role], topics[role].replicas, brokers, config)
        most = int(self.clients.options.get("message.max.bytes", _DEFAULT_MAX_BYTES))
        limits = {r: min(int(c.get("max.message.bytes", most)), most) for r, c in configs.items()}
        # Leave room for the key, the headers and Kafka's own framing.
        safe_sizes = {role: limit * 9 // 10 - 200 for role, limit in limits.items()}
        self.layout = Layout(topics, safe_sizes)
        return self.layout

    def journal_reader(self, *, short_waits: bool = False) -> Reader:
        return Reader(
            self.clients, self.app_id, self._topics.journal_topic, short_waits=short_waits
        )

    def input_reader(self, source: Source, *, short_waits: bool = False) -> Reader:
        """Return a reader of a source's topic, which keeps the headers that its mapping needs."""
        return Reader(
            self.clients,
            self.app_id,
            source.topic,
            short_waits=short_waits,
            schema_headers=bool(source.records.schema_registry),
            other_headers=Rules.of(source.records, source.semantics).header_names,
            all_headers=True,  # for dead letters
        )

    def publisher(self, unit: int, keep_trying: Callable[[], bool], patience: float) -> Publisher:
        return Publisher(
            self.clients, self._topics, unit, self.layout, keep_trying, patience=patience
        )

    def bookmark(self) -> Bookmark:
        return Bookmark(self.clients, self._topics)

    def last_seq(self, role: str) -> int:
        """Return the highest `seq` at the end of a topic whose role is in OUTPUT_FLAGS."""
        partitions = self.layout.topics[role].partitions
        return last_seq(self.clients, self.app_id, self.names[role], partitions, role)

    def check_topics(self) -> dict[str, Topic]:
        """Notice new partitions, stop if a topic was recreated, and return those that exist."""
        found = self.describe(self.names)
        for role, topic in found.items():
            known = self.layout.topics[role]
            if role != "dead-letter" and are_other_topics(known.id, topic.id):
                raise TopicRecreatedError(
                    f"The {role} topic {self.names[role]!r} was deleted and recreated. To go on, "
                    f"{START_OVER}."
                )
            grew = topic.partitions > known.partitions
            if grew and role.startswith("input") and self._topics.shard_by_partition:
                raise shards_changed(known.partitions, topic.partitions)
            if grew or (known.id == NO_TOPIC_ID and topic.partitions == known.partitions):
                self.layout.topics[role] = topic
        return found

    def _require_alike_inputs(self, topics: dict[str, Topic]) -> None:
        """Raise TopicSetupError unless all input topics have the same number of partitions."""
        sizes = {name: topics[role].partitions for name, role in self._topics.input_roles().items()}
        if len(set(sizes.values())) > 1:
            found = ", ".join(f"{name!r} has {size}" for name, size in sizes.items())
            raise TopicSetupError(
                "With --shard-by-partition, every source needs the same number of partitions, so "
                f"that a graph's records meet in one shard. But {found}."
            )

    def require(self, roles: Iterable[str]) -> dict[str, Topic]:
        """Return the topics with these roles, creating missing ones if --create-topics is set."""
        roles = list(roles)
        found = self.describe(roles)
        missing = [role for role in roles if role not in found]
        if missing and not self._topics.create_topics:
            names = ", ".join(f"{self.names[role]!r} ({role})" for role in missing)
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

    def require_topic(self, name: str, role: str) -> Topic:
        """Return the topic with this name, or raise TopicSetupError if there is none."""
        if topic := self.find(name):
            return topic
        raise TopicSetupError(f"Missing topics: {name!r} ({role}).")

    def find(self, name: str) -> Topic | None:
        """Return the topic with this name, or None. It need not be one of the application's."""
        return self._describe({"": name}).get("")

    def describe(self, roles: Iterable[str]) -> dict[str, Topic]:
        """Return the topics with these roles, leaving out those that do not exist."""
        return self._describe({role: self.names[role] for role in roles})

    def _describe(self, names: dict[str, str]) -> dict[str, Topic]:
        """Look up the topic names in a dict's values, and return those found under its keys."""
        collection = TopicCollection(list(names.values()))
        futures = self._admin.client.describe_topics(collection, request_timeout=TIMEOUT)
        absent, found = [KafkaError.UNKNOWN_TOPIC_OR_PART], {}
        for role, name in names.items():
            if topic := self._admin.result(futures[name], f"describing topic {name!r}", absent):
                replicas = min((len(p.replicas) for p in topic.partitions), default=0)
                found[role] = Topic(str(topic.topic_id), len(topic.partitions), replicas)
        return found

    def require_own_output(self) -> None:
        """Refuse to start chains from 0 in an output topic that holds other chains.

        Even an aborted transaction of this application leaves a trace in its journal.
        """
        layout = self.layout
        for role, flag in OUTPUT_FLAGS.items():
            used = role in layout.topics and self.has_records(role, layout.topics[role].partitions)
            if used and not any(map(self.journal_end, range(layout.topics["journal"].partitions))):
                raise ForeignStateError(
                    f"The {role} topic {self.names[role]!r} has records, but the journal of "
                    f"application {self._topics.app_id!r} is empty, so their chains would break. "
                    f"Use the --app-id that wrote them, or a new {flag}."
                )

    def has_records(self, role: str, partition_count: int) -> bool:
        """Say whether any partition of a topic holds a record or a transaction marker."""
        partitions = range(partition_count)
        first, end = (
            self.offsets(role, partitions, spec)
            for spec in (OffsetSpec.earliest, OffsetSpec.latest)
        )
        return sum(end.values()) > sum(first.values())

    def journal_end(self, unit: int) -> int:
        """Return the end offset of a unit's journal, counting any open transaction."""
        return self.offsets("journal", [unit], OffsetSpec.latest, committed=False)[unit]

    def true_ends(self, role: str) -> dict[int, int]:
        """Return the end offset of each of a topic's partitions, counting any open transaction."""
        partitions = range(self.layout.topics[role].partitions)
        return self.offsets(role, partitions, OffsetSpec.latest, committed=False)

    def starting_offsets(
        self, partitions: Iterable[int], start_from: str, role: str = "input"
    ) -> dict[int, int]:
        """Return the offset that --start-from selects in each partition of an input topic.

        A partition with no record as late as the given time starts at its end.
        """
        partitions, time_ms = list(partitions), start_time(start_from)
        if time_ms is None:
            return self.offsets(role, partitions, OffsetSpec.earliest)
        ends = self.offsets(role, partitions, OffsetSpec.latest)
        if start_from == "latest":
            return ends
        found = self.offsets(role, partitions, lambda: OffsetSpec.for_timestamp(max(time_ms, 0)))
        return {p: offset if offset >= 0 else ends[p] for p, offset in found.items()}

    def offsets(
        self, role: str, partitions: Iterable[int], spec: Callable[[], Any], committed: bool = True
    ) -> dict[int, int]:
        """Return the offset that `spec` selects in each partition, retrying for a while."""
        name = self.names[role]
        wanted = {TopicPartition(name, partition): spec() for partition in partitions}
        isolation = IsolationLevel.READ_COMMITTED if committed else IsolationLevel.READ_UNCOMMITTED
        doing, start = f"reading the offsets of {name!r}", time.monotonic()
        while True:
            timeout = _FIRST_TIMEOUT + (time.monotonic() - start) / 4
            futures = self._admin.client.list_offsets(
                wanted, isolation_level=isolation, request_timeout=timeout
            )
            try:
                found = {
                    p.partition: self._admin.result(f, doing).offset for p, f in futures.items()
                }
                if OFFSET_INVALID in found.values():
                    raise UnreachableError(f"A partition had no leader while {doing}.")
                return found
            except UnreachableError:
                if time.monotonic() > start + TIMEOUT or self._admin.cancelled():
                    raise
                time.sleep(0.05)  # a new topic's leader needs a moment

    def trim_journal(self, unit: int, offset: int) -> None:
        """Delete a unit's journal before `offset`, in the background.

        A failure is only logged, as the next base image trims again.
        """

        def report(future: Future[Any]) -> None:
            if error := future.exception():
                log.warning("Could not trim the journal, so it keeps growing: %s", error)

        partition = TopicPartition(self._topics.journal_topic, unit, offset)
        for future in self._admin.client.delete_records([partition]).values():
            future.add_done_callback(report)

    def delete_topics(self) -> None:
        wait(self._admin.client.delete_topics(list(self.names.values())).values(), TIMEOUT)

    def _create(self, roles: list[str], journal_partitions: int) -> None:
        """Create the topics with these roles. With shards, the inputs match the journal's size."""
        sizes = {"journal": journal_partitions, "dead-letter": 1}
        if self._topics.shard_by_partition:
            sizes |= dict.fromkeys(self._topics.input_roles().values(), journal_partitions)
        replicas = self._topics.replication_factor
        replicas = replicas or min(admin.SAFE_REPLICAS, self._broker_count())
        for role in roles:
            partitions = sizes.get(role, self._topics.partitions)
            admin.create(self._admin, role, self.names[role], partitions, replicas)

    def _broker_count(self) -> int:
        return self._admin.broker_count(self._topics.journal_topic)

    def _config(self, role: str, *tolerated: int) -> dict[str, str]:
        """Return a topic's settings, or none if Kafka fails with a `tolerated` code."""
        resource = ConfigResource(ResourceType.TOPIC, self.names[role])
        future = self._admin.client.describe_configs([resource], request_timeout=TIMEOUT)[resource]
        doing = f"reading the settings of topic {resource.name!r}"
        entries = self._admin.result(future, doing, tolerated) or {}
        return {key: entry.value for key, entry in entries.items() if entry.value is not None}
