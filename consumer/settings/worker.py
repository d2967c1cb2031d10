"""Combines the groups of settings into those of each source, and of a worker as a whole."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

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
from consumer.values.errors import SettingsError


@dataclass(frozen=True)
class Source:
    """One input topic, and the settings by which it is read."""

    topic: str
    records: Records
    semantics: Semantics
    start_from: str = Runtime.start_from

    @property
    def row_id(self) -> str:
        """The fields of --row-id, without spaces around their commas, or "" if there are none."""
        return ",".join(map(str.strip, (self.records.row_id or "").split(",")))

    @property
    def keeps_stored_edges(self) -> bool:
        """Whether --edges is left to the state, as its default has changed for this format."""
        is_debezium = self.records.format == "debezium" and not self.records.together
        return is_debezium and "edges" in self.semantics.defaulted


@dataclass(frozen=True)
class Sources:
    """The [[source]] tables of --config. Each holds the settings that it gives, by field name."""

    tables: tuple[dict[str, Any], ...] = ()

    @staticmethod
    def own_fields() -> list[Any]:
        """Return the fields of the settings that a [[source]] table may give."""
        records = [f for f in fields(Records) if f.name != "batch_size"]
        others = [*fields(Semantics), *fields(Runtime)]
        per_source: tuple[str, ...] = ("window", "edges", "graph_field", "start_from")
        per_source += ("min_count", "within", "max_crowd")
        return records + [f for f in others if f.name in per_source]

    def under(self, top: Source, sharded: bool = False) -> tuple[Source, ...]:
        """Return each table as a source, which takes from `top` whatever the table leaves out.

        Without any table, `top` is the only source.
        """
        sources = tuple(_source(table, top, sharded) for table in self.tables or [{}])
        if len({bool(source.semantics.graph_field) for source in sources}) > 1:
            raise SettingsError("Either every source has a graph-field, or none has.")
        return sources


def _source(table: dict[str, Any], top: Source, sharded: bool) -> Source:
    """Lay one [[source]] table over the top-level settings.

    A table that names the ends in one way (`edge`, `together`, or `u-field` and `v-field`) does not
    inherit another way.
    """

    def given(group: Any) -> dict[str, Any]:
        return {f.name: table[f.name] for f in fields(group) if f.name in table}

    records = top.records
    if table.keys() & {"edge", "together"}:
        records = replace(records, u_field=None, v_field=None, edge=(), together=())
    elif table.keys() & {"u_field", "v_field"}:
        records = replace(records, edge=(), together=())
    records = replace(records, **given(Records))
    defaulted = top.semantics.defaulted - table.keys()
    semantics = replace(top.semantics, **given(Semantics), defaulted=defaulted)
    topic, start_from = table.get("topic", top.topic), table.get("start_from", top.start_from)
    return Source(topic, records, for_input(semantics, records, sharded), start_from)


def for_input(semantics: Semantics, records: Records, sharded: bool = False) -> Semantics:
    """Return the semantics with the default of --edges that suits the records.

    Input with --row-id, or from Debezium, is a table of rows. Sharded input needs --row-id for
    that, because its key names the graph and not a row. Only a source with --together keeps
    --within.
    """
    if records.together:
        _require_only_actions(semantics, records)
        return semantics
    semantics = replace(semantics, within=None)
    is_table = records.row_id or (records.format == "debezium" and not sharded)
    if is_table and "edges" in semantics.defaulted:
        return replace(semantics, edges="rows")
    if semantics.edges == "rows" and sharded and not records.row_id:
        raise SettingsError(
            "With --shard-by-partition the key is the graph, so rows need --row-id."
        )
    return semantics


def _require_only_actions(semantics: Semantics, records: Records) -> None:
    """Raise SettingsError unless the other flags of a source suit its --together."""
    if semantics.within is None:
        raise SettingsError("--together needs --within, as in --within 30s.")
    if records.edge or records.u_field or records.v_field:
        raise SettingsError(
            "A source has either --together or --edge, --u-field and --v-field. For both kinds of "
            "edge, give --config a [[source]] for each."
        )
    if semantics.edges != "set" or records.row_id or records.remove_where:
        raise SettingsError(
            "An action cannot be taken back, so --together does not go with --edges, --row-id or "
            "--remove-where."
        )


@dataclass(frozen=True)
class WorkerSettings:
    """All of a worker's settings. They never change, so any thread may read them.

    Creating one checks the rules that hold between the groups, and raises SettingsError if one is
    broken. It also fills `topics` with the sources' topics.
    """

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
        """The settings of each source, in order. There is always at least one."""
        top = Source(self.topics.input_topic, self.records, self.semantics, self.runtime.start_from)
        return self.sources.under(top, self.topics.shard_by_partition)

    @property
    def ring_topic(self) -> str | None:
        """The ring topic's name, or None if rings are off."""
        return self.rings.ring_topic if self.rings.ring_core else None

    def topic_names(self) -> dict[str, str]:
        """Return the name of every topic in use, keyed by its role."""
        return self.topics.by_role() | ({"rings": self.ring_topic} if self.ring_topic else {})

    @property
    def is_scoped(self) -> bool:
        """Whether the input holds many independent graphs, by --graph-field."""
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
