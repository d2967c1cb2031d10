"""Defines the checkpoint, and checks that a worker's settings can carry on from a stored one.

A checkpoint is a JSON note in each snapshot and journal entry. It holds all of a unit's state apart
from the graph itself.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass, replace
from types import UnionType
from typing import Any, get_args, get_origin

import orjson

from consumer.settings import (
    MAX_SOURCES,
    GraphRules,
    Source,
    SourceRule,
    WorkerSettings,
    duration_text,
)
from consumer.state.upgrade import from_format_3
from consumer.values.errors import (
    START_OVER,
    ForeignStateError,
    SemanticsChangedError,
    SettingsError,
    ShardsChangedError,
    TopicRecreatedError,
)
from consumer.values.partitions import InputPartition
from consumer.values.topic_ids import NO_TOPIC_ID, are_other_topics
from maintainer import DamagedFileError

FORMAT = 4
"""The version of snapshots and journal entries."""


_ENTRY_OVERHEAD = 200  # the batch header and commit marker that Kafka stores with each entry


@dataclass(frozen=True)
class SourceState:
    """Records one source's topic, and how far it has been read.

    A source's place in the checkpoint's list is its number for good, even once it is dropped.
    """

    topic: str
    topic_id: str
    row_id: str = ""
    graph_field: str = ""
    first_format: int = FORMAT
    """The FORMAT when the source began, or 2 for any before. It decides how rows are named."""
    offsets: dict[int, int] = field(default_factory=dict)
    """For each partition, the next offset to read."""
    marks: dict[int, list[int]] = field(default_factory=dict)
    """For each partition, the offset and the leader epoch of the last record read."""
    excess_rejects: int = 0
    """By how many the source's bad records have lately outnumbered its good ones."""
    reject_limit: int | None = None
    """The --max-dead-letters under which `excess_rejects` was counted."""
    mapping: dict[str, str] = field(default_factory=dict)
    """The flags that last turned its records into events, kept only to warn of a change."""
    tables: list[str] = field(default_factory=list)
    """The first two tables that its changes have named. With two, a truncate is refused."""

    @staticmethod
    def of(source: Source, topic_id: str) -> "SourceState":
        """Return the state of a source that has not been read yet."""
        return SourceState(
            source.topic, topic_id, source.row_id, source.semantics.graph_field or ""
        )


def numbered(
    sources: Sequence[Source], stored: Sequence[SourceState], rules: GraphRules
) -> list[Source | None]:
    """Put each source in its stored place, and the new ones after those.

    None holds the place of a stored source that is dropped, or is not among `sources`.
    """
    left, placed = {source.topic: source for source in sources}, list[Source | None]()
    for state, rule in zip(stored, rules.sources, strict=False):
        source = left.pop(state.topic, None) if rule else None
        if source and rule and source.keeps_stored_edges:
            source = replace(source, semantics=replace(source.semantics, edges=rule.edges))
        placed.append(source)
    return [*placed, *left.values()]


def states_of(
    sources: Sequence[Source | None], stored: Sequence[SourceState], topic_ids: Mapping[str, str]
) -> list[SourceState]:
    """Return what is stored once these `numbered` sources have taken over from the stored ones."""
    states = list(stored)
    for number, source in enumerate(sources):
        if source is None:
            states[number] = replace(stored[number], offsets={}, marks={})
        elif number >= len(stored):
            states.append(SourceState.of(source, topic_ids[source.topic]))
        elif stored[number].topic_id == NO_TOPIC_ID:  # it gets one when its brokers are upgraded
            states[number] = replace(stored[number], topic_id=topic_ids[source.topic])
    return states


def require_continued(
    settings: WorkerSettings,
    stored: Sequence[SourceState],
    rules: GraphRules,
    topic_ids: Mapping[str, str],
) -> None:
    """Stop unless the sources of these settings can carry on from the stored sources and rules."""
    sources, runtime = numbered(settings.inputs, stored, rules), settings.runtime
    if len(sources) > MAX_SOURCES:
        raise SettingsError(f"An application can have {MAX_SOURCES} sources in all its life.")
    if not (settings.sources.tables or runtime.drop_source or any(sources[: len(stored)])):
        topics = [state.topic for state, rule in zip(stored, rules.sources, strict=True) if rule]
        raise ForeignStateError(
            f"The state of application {settings.topics.app_id!r} is from "
            f"{' and '.join(map(repr, topics))}, and not from {settings.topics.input_topic!r}. "
            "Correct --input-topic, or give this application its own --app-id and --state-dir."
        )
    for source, state, rule in zip(sources, stored, rules.sources, strict=False):
        if source and rule:
            _require_same_topic(state, topic_ids[source.topic], len(settings.inputs) == 1)
            where = f" of the source {source.topic!r}" if len(sources) > 1 else ""
            _require_same_meaning(source, state, rule, where, runtime.accept_window_change)
        elif rule and state.topic not in runtime.drop_source:
            raise SemanticsChangedError(
                f"The graph has edges from {state.topic!r}, which is no longer a source. Put it "
                f"back in --config, or remove its edges with --drop-source {state.topic}."
            )
    if settings.is_scoped != rules.scoped:
        raise flag_changed("--graph-field", "set" * settings.is_scoped, "set" * rules.scoped)


def flag_changed(flag: str, value: str, old: str) -> SemanticsChangedError:
    """Return the error for a flag that cannot change while an application has state."""
    return SemanticsChangedError(
        f"{flag} is {value or 'not set'}, but was {old or 'not set'} for the application's state. "
        f"Set it back, or {START_OVER}."
    )


def _require_same_topic(state: SourceState, topic_id: str, is_only_source: bool) -> None:
    """Raise TopicRecreatedError if a source's topic is not the one that was read before."""
    if are_other_topics(state.topic_id, topic_id):
        drop = f"run once without it and with --drop-source {state.topic}, or "
        raise TopicRecreatedError(
            f"The input topic {state.topic!r} is not the one that the state describes: it was "
            f"recreated. To go on, {'' if is_only_source else drop}{START_OVER}."
        )


def _require_same_meaning(
    source: Source, state: SourceState, rule: SourceRule, where: str, accepts_window: bool
) -> None:
    """Raise SemanticsChangedError if a flag that gives a source's edges their meaning differs."""
    windows = (source.semantics.window_ms, rule.window_ms)
    now, was = (duration_text(window / 1000) if window else "" for window in windows)
    fixed = {
        "--window": ("", "") if now and was else (now, was),  # only its length may change
        "--edges": (source.semantics.edges, rule.edges),
        "--graph-field": (source.semantics.graph_field or "", state.graph_field),
        "--row-id": (source.row_id, state.row_id),
    }
    earning = SourceRule.of(source.semantics).earning_flags()
    fixed |= {flag: (earning[flag], old) for flag, old in rule.earning_flags().items()}
    for flag, (value, old) in fixed.items():
        if value != old:
            raise flag_changed(flag + where, value, old)
    if now != was and not accepts_window:
        raise SemanticsChangedError(
            f"--window{where} is {now}, but was {was} for the application's state. Set it back, or "
            "pass --accept-window-change: a shorter window expires what is too old, and a longer "
            "one brings nothing back."
        )


@dataclass(frozen=True)
class Identity:
    """Says which application and unit some state belongs to. That never changes."""

    app_id: str
    unit: int
    units: int
    sharded: bool
    topics: dict[str, str]
    """The names of the "output" and "journal" topics."""
    topic_ids: dict[str, str]

    def with_topic_ids(self, found: dict[str, str]) -> "Identity":
        """Adopt the ids that topics get when old brokers are upgraded. `found` is keyed by name."""
        ids = {
            role: found.get(self.topics[role], known) if known == NO_TOPIC_ID else known
            for role, known in self.topic_ids.items()
        }
        return replace(self, topic_ids=ids)

    def require_same(self, stored: "Identity", where: object) -> None:
        """Stop unless the state that was found in `where` is this unit's own."""
        if (stored.app_id, stored.unit, stored.topics) != (self.app_id, self.unit, self.topics):
            raise ForeignStateError(
                f"{where} belongs to unit {stored.unit} of application {stored.app_id!r}, which "
                f"writes to {stored.topics.get('output')!r}. Use those settings, or give this "
                "application its own --app-id and --state-dir."
            )
        for role, topic_id in self.topic_ids.items():
            if are_other_topics(stored.topic_ids.get(role), topic_id):
                raise TopicRecreatedError(
                    f"The {role} topic {self.topics[role]!r} is not the one that {where} "
                    "describes: it was recreated, or this is another cluster. Connect to the "
                    f"original, or {START_OVER}."
                )
        if stored.sharded != self.sharded:
            raise flag_changed("--shard-by-partition", "on" * self.sharded, "on" * stored.sharded)
        if stored.units != self.units:
            raise shards_changed(stored.units, self.units)


def shards_changed(was: int, now: int) -> ShardsChangedError:
    """Return the error for an input topic whose partitions no longer match the shards."""
    return ShardsChangedError(
        f"There were {was} shards, but the input topic has {now} partitions, so graphs would move "
        f"between shards. Partitions cannot be taken away again: {START_OVER}."
    )


@dataclass(frozen=True)
class OutputState:
    """Records where, and in what form, the application has been publishing."""

    output_format: str = "json"
    partitions: dict[str, int] = field(default_factory=dict)
    """How many partitions each output topic began with, by role. Keys keep to those."""
    ring_topic: str = ""
    """The topic that rings were last published to, even if they are off now."""
    ring_topic_id: str = ""
    rings_since: int = 0
    """When K was last changed, in epoch milliseconds."""
    dead_letter_topic_id: str = ""
    feature_topic: str = ""
    """The topic that features were last published to, even if they are off now."""
    feature_topic_id: str = ""

    def optional_topics(self) -> dict[str, tuple[str, str]]:
        """Return the name and id of the last "rings" and "features" topics, if there were any."""
        topics = {
            "rings": (self.ring_topic, self.ring_topic_id),
            "features": (self.feature_topic, self.feature_topic_id),
        }
        return {role: topic for role, topic in topics.items() if topic[0]}


@dataclass(frozen=True)
class Position:
    """Records how far a unit has come, in its journal and in time."""

    entry: int = 0
    """The number of the last journal entry. The first is 1."""
    seq: int = 0
    event_time: int | None = None
    """With `suspect_time`, the state of the `EventClock`."""
    suspect_time: int | None = None
    latest_time: int | None = None
    """The highest timestamp so far, which stands for event time where there is no window."""
    journal_offset: int = 0
    """Where to resume reading the journal."""
    journal_bytes: int = 0
    """The size of all entries so far."""
    imaged_bytes: int = 0
    """What `journal_bytes` was at the last complete base image."""
    base_offset: int = 0
    """The journal offset from which a worker with no snapshot can restore."""
    ring_entry: int = 0
    """The number of the last entry whose transaction had ring records."""


@dataclass(frozen=True)
class Checkpoint:
    """Holds all that a worker needs, besides the graph, to carry on from one moment."""

    identity: Identity
    rules: GraphRules
    sources: list[SourceState]
    """The state of each source, in the order of `rules.sources`."""
    output: OutputState = field(default_factory=OutputState)
    position: Position = field(default_factory=Position)

    @property
    def offsets(self) -> dict[InputPartition, int]:
        """Return the next offset to read in every input partition."""
        return {
            InputPartition(number, partition): offset
            for number, source in enumerate(self.sources)
            for partition, offset in source.offsets.items()
        }

    def written_topics(self) -> dict[str, str]:
        """Return the id of each topic that downstream jobs read, keyed by the topic's name."""
        topics = {self.identity.topics["output"]: self.identity.topic_ids.get("output", "")}
        return topics | dict(self.output.optional_topics().values())

    def at(self, **changes: Any) -> "Checkpoint":
        """Return the checkpoint with these fields of its position changed."""
        return replace(self, position=replace(self.position, **changes))

    def after(self, entry: bytes, journal_offset: int) -> "Checkpoint":
        """Return the checkpoint with its entry's size and end offset, known only once written."""
        total = self.position.journal_bytes + len(entry) + _ENTRY_OVERHEAD
        return self.at(journal_bytes=total, journal_offset=journal_offset)

    def encode(self) -> bytes:
        return orjson.dumps(self, option=orjson.OPT_NON_STR_KEYS)

    @staticmethod
    def decode(note: bytes) -> "Checkpoint":
        """Read a checkpoint of any format so far. Raises DamagedFileError for anything else."""
        try:
            document = orjson.loads(note)
            if "rules" not in document:
                document = from_format_3(document)
            checkpoint: Checkpoint = _typed(Checkpoint, document)
            checkpoint.rules.for_maintainer()  # which refuses impossible rules
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise DamagedFileError(f"it does not hold a worker's checkpoint: {error}") from None
        if len(checkpoint.sources) != len(checkpoint.rules.sources):
            raise DamagedFileError("its checkpoint's sources and rules do not match")
        return checkpoint


def _typed(kind: Any, value: Any) -> Any:
    """Turn parsed JSON into the type of an annotation, or raise TypeError if it does not fit."""
    container, inner = get_origin(kind), get_args(kind)
    if container is UnionType:  # always of the form `X | None`
        return None if value is None else _typed(inner[0], value)
    if container is dict:
        return {inner[0](key): _typed(inner[1], item) for key, item in value.items()}
    if container in (list, tuple) and isinstance(value, list):
        return container(_typed(inner[0], item) for item in value)
    if isinstance(kind, type) and is_dataclass(kind):
        types = kind.__annotations__
        return kind(**{name: _typed(types[name], item) for name, item in value.items()})
    if container or not isinstance(value, kind) or (kind is int and abs(value) >= 1 << 62):
        raise TypeError("a field has the wrong type")
    return value
