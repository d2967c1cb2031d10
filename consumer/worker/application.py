"""The application as one worker finds it: its settings, its topics, and how they make units."""

from dataclasses import dataclass, field

from consumer.errors import START_OVER, TopicRecreatedError
from consumer.kafka.clients import Clients
from consumer.kafka.cluster import Cluster, Layout, Topic
from consumer.kafka.reader import Reader
from consumer.monitoring.metrics import Metrics
from consumer.settings import WorkerSettings
from consumer.storage.checkpoint import NO_TOPIC_ID, Identity, are_other_topics, shards_changed
from consumer.storage.state_dir import StateDir
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.shutdown import Shutdown
from consumer.worker.unit_state import UnitState


@dataclass
class Application:
    settings: WorkerSettings
    clients: Clients
    cluster: Cluster
    layout: Layout
    state_dir: StateDir
    metrics: Metrics
    shutdown: Shutdown
    owners: GraphOwners
    states: list[UnitState] = field(default_factory=list)

    def is_restoring(self) -> bool:
        return any(state.status.role == "restoring" for state in self.states)

    @property
    def unit_count(self) -> int:
        sharded = self.settings.topics.shard_by_partition
        return self.layout.topics["input"].partitions if sharded else 1

    def identity(self, unit: int) -> Identity:
        return Identity.of(self.settings, self.layout.topic_ids, unit, self.unit_count)

    def require_own(self, stored: Identity, unit: int, where: object) -> None:
        """Stop unless this worker can continue the state that was found in `where`."""
        own = self.identity(unit)
        (own.with_edges_of(stored) if self.settings.keeps_stored_edges else own).require_same(
            stored, where
        )

    def shard(self, unit: int) -> int | None:
        return unit if self.settings.topics.shard_by_partition else None

    def input_partitions(self, unit: int) -> range:
        return range(unit, self.layout.topics["input"].partitions, self.unit_count)

    def reader(self, role: str, *, brief: bool = False) -> Reader:
        topics = self.settings.topics
        return Reader(self.clients, topics.app_id, topics.by_role()[role], brief=brief)

    def check_topics(self) -> dict[str, Topic]:
        """Notice new partitions, stop if a topic was recreated, and return those that exist."""
        names = self.settings.topic_names()
        found = self.cluster.describe(names)
        for role, topic in found.items():
            known = self.layout.topics[role]
            if role != "dead-letter" and are_other_topics(known.id, topic.id):
                raise TopicRecreatedError(
                    f"The {role} topic {names[role]!r} was deleted and recreated. To go on, "
                    f"{START_OVER}."
                )
            grew = topic.partitions > known.partitions
            if grew and role == "input" and self.settings.topics.shard_by_partition:
                raise shards_changed(self.unit_count, topic.partitions)
            if grew or (known.id == NO_TOPIC_ID and topic.partitions == known.partitions):
                self.layout.topics[role] = topic
        return found
