"""All of a worker's settings, and the rules that hold between their groups."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from consumer.settings.groups import (
    Connection,
    Output,
    Pruning,
    Records,
    Rings,
    Runtime,
    Semantics,
    Topics,
)
from consumer.settings.sources import Source, Sources
from consumer.values.errors import SettingsError


@dataclass(frozen=True)
class WorkerSettings:
    connection: Connection = field(default_factory=Connection)
    topics: Topics = field(default_factory=Topics)
    semantics: Semantics = field(default_factory=Semantics)
    records: Records = field(default_factory=Records)
    output: Output = field(default_factory=Output)
    runtime: Runtime = field(default_factory=Runtime)
    rings: Rings = field(default_factory=Rings)
    pruning: Pruning = field(default_factory=Pruning)
    sources: Sources = field(default_factory=Sources)

    @cached_property
    def inputs(self) -> tuple[Source, ...]:
        top = Source(self.topics.input_topic, self.records, self.semantics, self.runtime.start_from)
        return self.sources.under(top, self.topics.shard_by_partition)

    @property
    def ring_topic(self) -> str | None:
        return self.rings.ring_topic if self.rings.ring_core else None

    def topic_names(self) -> dict[str, str]:
        """By role."""
        return self.topics.by_role() | ({"rings": self.ring_topic} if self.ring_topic else {})

    @property
    def is_scoped(self) -> bool:
        return bool(self.inputs[0].semantics.graph_field)

    def __post_init__(self) -> None:
        first, *others = (source.topic for source in self.inputs)
        topics = replace(self.topics, input_topic=first, other_inputs=tuple(others))
        object.__setattr__(self, "topics", topics)
        if kept := set(self.runtime.drop_source) & {first, *others}:
            raise SettingsError(f"--drop-source names {min(kept)}, which is still a source.")
        if self.output.output_format == "avro" and not self.records.schema_registry:
            raise SettingsError("--output-format avro needs --schema-registry.")
        if self.ring_topic in self.topics.by_role().values():
            raise SettingsError("--ring-topic must differ from the other topics.")
        if self.topics.shard_by_partition and not self.is_scoped:
            raise SettingsError(
                "--shard-by-partition needs --graph-field: one graph cannot be split."
            )
        if self.runtime.window_idle and not any(source.semantics.window for source in self.inputs):
            raise SettingsError("--window-idle needs --window.")
