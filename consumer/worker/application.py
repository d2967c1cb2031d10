"""The application as one worker finds it: its settings, its topics, and how they make units."""

from dataclasses import dataclass, field

from consumer.engine.tuning import Tuning
from consumer.input.registry.subjects import Subjects
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster, Layout, Topic
from consumer.kafka.output_claims import OutputClaims
from consumer.kafka.reader import Reader
from consumer.settings import Semantics, Source, WorkerSettings
from consumer.state import source_state
from consumer.state.checkpoint import Checkpoint, Identity, Position, shards_changed
from consumer.state.source_state import SourceState
from consumer.state.state_dir import StateDir
from consumer.values.errors import START_OVER, SemanticsChangedError, TopicRecreatedError
from consumer.values.topic_ids import NO_TOPIC_ID, are_other_topics
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.ignore_watch import IgnoreWatch
from consumer.worker.monitoring.metrics import Metrics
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
    ignore: IgnoreWatch
    subjects: Subjects
    claims: OutputClaims
    states: list[UnitState] = field(default_factory=list)

    @property
    def semantics(self) -> Semantics:
        """For a graph, which takes the edges and windows from its state."""
        return self.settings.inputs[0].semantics

    @property
    def topic_ids(self) -> dict[str, str]:
        """By name."""
        return {
            name: self.layout.topics[role].id for role, name in self.settings.topic_names().items()
        }

    def sources_after(self, stored: Checkpoint) -> list[SourceState]:
        return source_state.states_of(self.settings.inputs, stored.sources, self.topic_ids)

    def semantics_after(self, stored: Checkpoint) -> Semantics:
        return self.semantics.with_sources([state.rule for state in self.sources_after(stored)])

    def tuning_after(self, stored: Checkpoint) -> Tuning:
        """As this worker's flags and its ignore file have it now."""
        pruning, rings = self.settings.pruning, self.settings.rings
        return Tuning.of(self.semantics_after(stored), pruning, rings, self.ignore.current)

    def require_continued(self, latest: Checkpoint) -> None:
        """Stop unless the settings that have to be accepted, or can never change, are as stored."""
        settings, was = self.settings, latest.position.output_format
        source_state.require_continued(
            settings.inputs, latest.sources, self.topic_ids, settings.runtime
        )
        if latest.position.entry and settings.output.output_format != was:
            raise SemanticsChangedError(
                f"--output-format is {settings.output.output_format}, but the records so far are "
                f"{was}, and readers could not tell. Set it back, or {START_OVER}."
            )

    def has_ring_topic_of(self, stored: Position) -> bool:
        """Whether the ring topic that is set is the one that the state has published to."""
        found = self.layout.topics["rings"]
        same_name = stored.ring_topic == self.settings.ring_topic
        return same_name and not are_other_topics(stored.ring_topic_id, found.id)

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
        if self.settings.sources.tables:
            own = own.with_input_of(stored)
        elif self.settings.keeps_stored_edges:
            own = own.with_edges_of(stored)
        own.require_same(stored, where)

    def shard(self, unit: int) -> int | None:
        return unit if self.settings.topics.shard_by_partition else None

    def input_partitions(self, unit: int, topic: str) -> range:
        role = self.settings.topics.input_roles()[topic]
        return range(unit, self.layout.topics[role].partitions, self.unit_count)

    def journal_reader(self, *, brief: bool = False) -> Reader:
        topics = self.settings.topics
        return Reader(self.clients, topics.app_id, topics.journal_topic, brief=brief)

    def input_reader(self, source: Source) -> Reader:
        group, has_schemas = self.settings.topics.app_id, bool(source.records.schema_registry)
        return Reader(self.clients, group, source.topic, schema_headers=has_schemas)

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
            if grew and role.startswith("input") and self.settings.topics.shard_by_partition:
                raise shards_changed(self.unit_count, topic.partitions)
            if grew or (known.id == NO_TOPIC_ID and topic.partitions == known.partitions):
                self.layout.topics[role] = topic
        return found
