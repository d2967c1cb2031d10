"""Whose state it is and how far it has come: the JSON note in each snapshot and journal entry."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import orjson

from consumer.engine.tuning import Tuning
from consumer.settings import WorkerSettings, duration_text, seconds
from consumer.state.source_state import SourceState
from consumer.values.errors import (
    START_OVER,
    ForeignStateError,
    SemanticsChangedError,
    ShardsChangedError,
    TopicRecreatedError,
)
from consumer.values.lanes import source_of
from consumer.values.topic_ids import NO_TOPIC_ID as NO_TOPIC_ID
from consumer.values.topic_ids import are_other_topics as are_other_topics
from maintainer import DamagedFileError

_ENTRY_OVERHEAD = 200  # the batch header and commit marker that Kafka stores with each entry


@dataclass(frozen=True)
class Identity:
    app_id: str
    unit: int
    units: int
    topics: dict[str, str]
    """The names of the output and journal topics, and of the first source's."""
    topic_ids: dict[str, str]
    semantics: dict[str, str]
    """By flag, the settings that decide which graph a stream describes."""

    @staticmethod
    def of(
        settings: WorkerSettings, topic_ids: dict[str, str], unit: int, units: int
    ) -> "Identity":
        first, names = settings.inputs[0], settings.topics.by_role()
        window = first.semantics.window
        semantics = {
            "--window": duration_text(window) if window else "",
            "--edges": first.semantics.edges,
            "--graph-field": first.semantics.graph_field or "",
            "--shard-by-partition": "on" if settings.topics.shard_by_partition else "",
            "--row-id": first.row_id,
        }
        topics = {role: names[role] for role in topic_ids}
        return Identity(settings.topics.app_id, unit, units, topics, topic_ids, semantics)

    @property
    def window_ms(self) -> int:
        text = self.semantics.get("--window")
        return round(seconds(text) * 1000) if text else 0

    def with_topic_ids(self, found: dict[str, str]) -> "Identity":
        """Topics that had no id get one when their brokers are upgraded. `found` is by name."""
        ids = {
            role: found.get(self.topics[role], known) if known == NO_TOPIC_ID else known
            for role, known in self.topic_ids.items()
        }
        return replace(self, topic_ids=ids)

    def with_input_of(self, stored: "Identity") -> "Identity":
        """For sources from a file, which are checked against the latest state alone."""
        own = {flag: stored.semantics.get(flag, "") for flag in ("--window", "--edges", "--row-id")}
        if self.semantics["--graph-field"] and stored.semantics.get("--graph-field"):
            own["--graph-field"] = stored.semantics["--graph-field"]
        return replace(
            self,
            topics=self.topics | {"input": stored.topics.get("input", "")},
            topic_ids=self.topic_ids | {"input": stored.topic_ids.get("input", "")},
            semantics=self.semantics | own,
        )

    def with_edges_of(self, stored: "Identity") -> "Identity":
        return replace(
            self, semantics=self.semantics | {"--edges": stored.semantics.get("--edges", "")}
        )

    def require_same(self, stored: "Identity", where: object) -> None:
        """Stop unless the state found in `where` can be continued by this identity.

        The window's length may have changed since, so only the latest state can tell of that.
        """
        if (stored.app_id, stored.unit, stored.topics) != (self.app_id, self.unit, self.topics):
            raise ForeignStateError(
                f"{where} belongs to unit {stored.unit} of application {stored.app_id!r}, from "
                f"{stored.topics.get('input')!r} to {stored.topics.get('output')!r}. Use those "
                "settings, or give this application its own --app-id and --state-dir."
            )
        for role, topic_id in self.topic_ids.items():
            if are_other_topics(stored.topic_ids.get(role), topic_id):
                raise TopicRecreatedError(
                    f"The {role} topic {self.topics[role]!r} is not the one that {where} "
                    "describes: it was recreated, or this is another cluster. Connect to the "
                    f"original, or {START_OVER}."
                )
        for flag, value in self.semantics.items():
            was = stored.semantics.get(flag, "")
            if was != value and not (flag == "--window" and was and value):
                raise SemanticsChangedError(
                    f"{flag} is {value or 'not set'}, but was {was or 'not set'} for the state in "
                    f"{where}. Set it back, or {START_OVER}."
                )
        if stored.units != self.units:
            raise shards_changed(stored.units, self.units)


def shards_changed(was: int, now: int) -> ShardsChangedError:
    return ShardsChangedError(
        f"There were {was} shards, but the input topic has {now} partitions, so graphs would move "
        f"between shards. Partitions cannot be taken away again: {START_OVER}."
    )


@dataclass(frozen=True)
class Position:
    entry: int = 0
    """The number of the last journal entry, from 1."""
    seq: int = 0
    offsets: dict[int, int] = field(default_factory=dict)
    """For each lane, the next offset to read."""
    event_time: int | None = None
    suspect_time: int | None = None
    excess_rejects: int = 0
    """The first source's, as is `mapping`."""
    journal_bytes: int = 0
    """The size of all entries so far."""
    imaged_bytes: int = 0
    """`journal_bytes` at the last complete base image."""
    base_offset: int = 0
    """The journal offset from which a worker with no snapshot can restore."""
    journal_offset: int = 0
    """Where to resume reading the journal."""
    marks: dict[int, list[int]] = field(default_factory=dict)
    """For each lane, the offset and the leader epoch of the last record read."""
    reject_limit: int | None = None
    """The --max-dead-letters under which `excess_rejects` was counted."""
    partitions: dict[str, int] = field(default_factory=dict)
    """By role, the partitions that keys are spread over: those that the topic began with."""
    ring_core: int = 0
    ring_topic: str = ""
    ring_topic_id: str = ""
    """With its name, the topic that this application last published rings to."""
    rings_since: int = 0
    """When `ring_core` was set."""
    mapping: dict[str, str] = field(default_factory=dict)
    sources: list[SourceState] = field(default_factory=list)
    """Empty before format 3; see `Checkpoint.sources`."""
    output_format: str = "json"
    dead_letter_topic_id: str = ""
    latest_time: int | None = None
    """The highest timestamp so far, which stands for event time where there is no window."""
    ignore: str = ""
    max_degree: dict[str, int] = field(default_factory=dict)
    ring_min_size: dict[str, int] = field(default_factory=dict)
    evidence: bool = False
    """With `ring_core` and the sources, these four are the graph's `Tuning`."""

    def after(self, entry: bytes, journal_offset: int) -> "Position":
        """With what an entry cannot say of itself: its size, and where it ends in the journal."""
        size = len(entry) + _ENTRY_OVERHEAD
        return replace(self, journal_bytes=self.journal_bytes + size, journal_offset=journal_offset)


@dataclass(frozen=True)
class Checkpoint:
    identity: Identity
    position: Position

    def written_topics(self) -> dict[str, str]:
        """By name, the ids of those that downstream jobs read."""
        topics = {self.identity.topics["output"]: self.identity.topic_ids.get("output", "")}
        if self.position.ring_topic:
            topics[self.position.ring_topic] = self.position.ring_topic_id
        return topics

    @property
    def sources(self) -> list[SourceState]:
        if self.position.sources:
            return self.position.sources
        identity, flags = self.identity, self.identity.semantics
        only = SourceState(
            identity.topics.get("input", ""),
            identity.topic_ids.get("input", ""),
            flags.get("--edges") or "set",
            identity.window_ms,
            flags.get("--row-id", ""),
            flags.get("--graph-field", ""),
            excess_rejects=self.position.excess_rejects,
            mapping=self.position.mapping,
        )
        return [replace(only, first_format=2) if self.position.entry else only]

    def with_sources(self, sources: list[SourceState]) -> "Checkpoint":
        first, at = sources[0], self.position
        window = duration_text(first.window_ms / 1000) if first.window_ms else ""
        identity = replace(self.identity, semantics=self.identity.semantics | {"--window": window})
        live = {number for number, source in enumerate(sources) if not source.is_dropped}
        position = replace(
            at,
            sources=sources,
            excess_rejects=first.excess_rejects,
            mapping=first.mapping,
            offsets={
                lane: offset for lane, offset in at.offsets.items() if source_of(lane) in live
            },
            marks={lane: mark for lane, mark in at.marks.items() if source_of(lane) in live},
        )
        return Checkpoint(identity, position)

    @property
    def tuning(self) -> Tuning:
        at, rules = self.position, tuple(source.rule for source in self.sources)
        return Tuning(rules, at.ring_core, at.ignore, at.max_degree, at.ring_min_size, at.evidence)

    def tuned(self, tuning: Tuning) -> "Checkpoint":
        """But for its sources, of which more is stored than a tuning knows."""
        position = replace(
            self.position,
            ring_core=tuning.ring_core,
            ignore=tuning.ignore,
            max_degree=tuning.max_degree,
            ring_min_size=tuning.ring_min_size,
            evidence=tuning.evidence,
        )
        return replace(self, position=position)

    def encode(self) -> bytes:
        return orjson.dumps(self, option=orjson.OPT_NON_STR_KEYS)

    @staticmethod
    def decode(note: bytes) -> "Checkpoint":
        try:
            document = orjson.loads(note)
            position = dict(document["position"])
            for name in {"offsets", "marks"} & position.keys():
                position[name] = {int(p): value for p, value in position[name].items()}
            position["sources"] = [SourceState(**state) for state in position.get("sources", ())]
            checkpoint = Checkpoint(Identity(**document["identity"]), Position(**position))
        except (AttributeError, KeyError, TypeError, ValueError):
            raise DamagedFileError("it does not hold a worker's checkpoint") from None
        parts: list[Any] = [checkpoint.identity, checkpoint.position, *checkpoint.position.sources]
        for part in parts:
            if not all(_is_a(getattr(part, f.name), f.type) for f in fields(part)):
                raise DamagedFileError("its checkpoint has a field of the wrong type")
        try:
            checkpoint.identity.window_ms  # noqa: B018
        except ValueError as error:
            raise DamagedFileError(f"its checkpoint's window is wrong: {error}") from None
        return checkpoint


def _is_a(value: Any, kind: Any) -> bool:
    if getattr(kind, "__origin__", None) is dict:
        return isinstance(value, dict) and all(_is_a(v, kind.__args__[1]) for v in value.values())
    if getattr(kind, "__origin__", None) is list:
        return isinstance(value, list) and all(_is_a(v, kind.__args__[0]) for v in value)
    return isinstance(value, kind) and not (isinstance(value, int) and abs(value) >= 1 << 62)
