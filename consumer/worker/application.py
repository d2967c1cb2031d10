"""Works out what a worker's settings mean, given its topics and the state that is stored."""

from dataclasses import dataclass, replace

from consumer.kafka.layout import Layout
from consumer.settings import GraphRules, Source, WorkerSettings
from consumer.state.checkpoint import (
    Checkpoint,
    Identity,
    OutputState,
    SourceState,
    numbered,
    require_continued,
    states_of,
)
from consumer.values.errors import START_OVER, SemanticsChangedError
from consumer.values.topic_ids import are_other_topics
from maintainer import IgnoreList


@dataclass(frozen=True)
class Application:
    """Answers questions about a worker's settings and topics.

    The `Worker` makes one once the topics are known. It does no input or output, so any thread may
    ask it.
    """

    settings: WorkerSettings
    layout: Layout

    @property
    def topic_ids(self) -> dict[str, str]:
        """Return the id of each of the application's topics, keyed by the topic's name."""
        names = self.settings.topic_names()
        return {name: self.layout.topics[role].id for role, name in names.items()}

    @property
    def is_sharded(self) -> bool:
        return self.settings.topics.shard_by_partition

    @property
    def unit_count(self) -> int:
        return self.layout.topics["input"].partitions if self.is_sharded else 1

    def input_partitions(self, unit: int, topic: str) -> range:
        """Return the partitions of a source's topic that a unit reads."""
        role = self.settings.topics.input_roles()[topic]
        return range(unit, self.layout.topics[role].partitions, self.unit_count)

    def identity(self, unit: int) -> Identity:
        """Return the identity that a unit's stored state must have."""
        names = {role: self.settings.topic_names()[role] for role in ("output", "journal")}
        ids = {role: self.layout.topics[role].id for role in names}
        app_id = self.settings.topics.app_id
        return Identity(app_id, unit, self.unit_count, self.is_sharded, names, ids)

    def first_checkpoint(self, unit: int) -> Checkpoint:
        """Return the checkpoint of a new unit. Its first transaction sets the other rules."""
        inputs = self.settings.inputs
        rules = GraphRules.of(source.semantics for source in inputs)
        return Checkpoint(self.identity(unit), rules, states_of(inputs, [], self.topic_ids))

    def sources_after(self, stored: Checkpoint) -> list[Source | None]:
        """Return this worker's sources by their numbers, with None for each that is dropped."""
        return numbered(self.settings.inputs, stored.sources, stored.rules)

    def source_states_after(self, stored: Checkpoint) -> list[SourceState]:
        """Return the sources' states as this worker will store them."""
        return states_of(self.sources_after(stored), stored.sources, self.topic_ids)

    def rules_after(self, stored: Checkpoint, ignored: IgnoreList | None = None) -> GraphRules:
        """Return the rules that the graph gets when this worker leads."""
        sources = (source.semantics if source else None for source in self.sources_after(stored))
        return GraphRules.of(sources, self.settings.pruning, self.settings.rings, ignored)

    def require_continued(self, latest: Checkpoint) -> None:
        """Stop if a setting differs from the stored one in a way that is not accepted."""
        require_continued(self.settings, latest.sources, latest.rules, self.topic_ids)
        wanted, was = self.settings.output.output_format, latest.output.output_format
        if latest.position.entry and wanted != was:
            raise SemanticsChangedError(
                f"--output-format is {wanted}, but the records so far are {was}, and readers could "
                f"not tell. Set it back, or {START_OVER}."
            )

    def continues_topic(self, role: str, stored: OutputState) -> bool:
        """Say whether the "rings" or "features" topic is the one that the state has written."""
        name, topic_id = stored.optional_topics().get(role, ("", ""))
        is_recreated = are_other_topics(topic_id, self.layout.topics[role].id)
        return name == self.settings.topic_names()[role] and not is_recreated

    def with_topics(self, stored: OutputState) -> OutputState:
        """Return a checkpoint's record of the outputs, with the topics that are now in use."""
        topics, names = self.layout.topics, self.settings.topic_names()
        partitions = {"output": topics["output"].partitions} | stored.partitions
        for role in topics.keys() & {"rings", "features"}:
            if not self.continues_topic(role, stored):
                partitions[role] = topics[role].partitions
        if "rings" in topics:
            stored = replace(stored, ring_topic=names["rings"], ring_topic_id=topics["rings"].id)
        if "features" in topics:
            name, topic_id = names["features"], topics["features"].id
            stored = replace(stored, feature_topic=name, feature_topic_id=topic_id)
        return replace(
            stored,
            partitions=partitions,
            output_format=self.settings.output.output_format,
            dead_letter_topic_id=topics["dead-letter"].id,
        )
