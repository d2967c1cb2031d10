"""What each input topic's settings come to, from its [[source]] table and the flags."""

from dataclasses import dataclass, fields, replace
from typing import Any

from consumer.settings.groups import Records, Runtime, Semantics
from consumer.values.errors import SettingsError


@dataclass(frozen=True)
class Source:
    """One input topic, and how it is read."""

    topic: str
    records: Records
    semantics: Semantics
    start_from: str = Runtime.start_from

    @property
    def row_id(self) -> str:
        return ",".join(map(str.strip, (self.records.row_id or "").split(",")))

    @property
    def keeps_stored_edges(self) -> bool:
        """Whether --edges is left to the state, as its default has changed for this format."""
        return self.records.format == "debezium" and "edges" in self.semantics.defaulted


@dataclass(frozen=True)
class Sources:
    """The [[source]] tables of --config. Each has, by name, the settings that it gives."""

    tables: tuple[dict[str, Any], ...] = ()

    @staticmethod
    def own_fields() -> list[Any]:
        records = [f for f in fields(Records) if f.name != "batch_size"]
        others = [*fields(Semantics), *fields(Runtime)]
        return records + [
            f for f in others if f.name in ("window", "edges", "graph_field", "start_from")
        ]

    def under(self, top: Source, sharded: bool = False) -> tuple[Source, ...]:
        """What a table leaves out comes from `top`, which without tables is the one source."""
        sources = tuple(_source(table, top, sharded) for table in self.tables or [{}])
        if len({bool(source.semantics.graph_field) for source in sources}) > 1:
            raise SettingsError("Either every source has a graph-field, or none has.")
        return sources


def _source(table: dict[str, Any], top: Source, sharded: bool) -> Source:
    def given(group: Any) -> dict[str, Any]:
        return {f.name: table[f.name] for f in fields(group) if f.name in table}

    records = top.records
    if "edge" in table:
        records = replace(records, u_field=None, v_field=None)
    elif table.keys() & {"u_field", "v_field"}:
        records = replace(records, edge=())
    records = replace(records, **given(Records))
    defaulted = top.semantics.defaulted - table.keys()
    semantics = for_input(
        replace(top.semantics, **given(Semantics), defaulted=defaulted), records, sharded
    )
    return Source(
        table.get("topic", top.topic), records, semantics, table.get("start_from", top.start_from)
    )


def for_input(semantics: Semantics, records: Records, sharded: bool = False) -> Semantics:
    """With the default of --edges that suits the records. A shard's key is its graph, not a row."""
    is_table = records.row_id or (records.format == "debezium" and not sharded)
    if is_table and "edges" in semantics.defaulted:
        return replace(semantics, edges="rows")
    if semantics.edges == "rows" and sharded and not records.row_id:
        raise SettingsError(
            "With --shard-by-partition the key is the graph, so rows need --row-id."
        )
    return semantics
