"""Whose state it is and how far it has come: the JSON note in each snapshot and journal entry."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import orjson

from consumer.errors import (
    START_OVER,
    ForeignStateError,
    SemanticsChangedError,
    ShardsChangedError,
    TopicRecreatedError,
)
from consumer.graph.tuning import Tuning
from consumer.settings import WorkerSettings, duration_text, seconds
from consumer.values.topic_ids import NO_TOPIC_ID as NO_TOPIC_ID
from consumer.values.topic_ids import are_other_topics as are_other_topics
from maintainer import DamagedFileError

FORMAT = 3
"""That of snapshots and journal entries."""

_ENTRY_OVERHEAD = 200  # the batch header and commit marker that Kafka stores with each entry


@dataclass(frozen=True)
class Identity:
    app_id: str
    unit: int
    units: int
    topics: dict[str, str]
    """The names of the input, output and journal topics."""
    topic_ids: dict[str, str]
    semantics: dict[str, str]
    """By flag, the settings that decide which graph a stream describes."""

    @staticmethod
    def of(
        settings: WorkerSettings, topic_ids: dict[str, str], unit: int, units: int
    ) -> "Identity":
        window, names = settings.semantics.window, settings.topics.by_role()
        semantics = {
            "--window": duration_text(window) if window else "",
            "--edges": settings.semantics.edges,
            "--graph-field": settings.semantics.graph_field or "",
            "--shard-by-partition": "on" if settings.topics.shard_by_partition else "",
            "--row-id": ",".join(map(str.strip, (settings.records.row_id or "").split(","))),
        }
        topics = {role: names[role] for role in topic_ids}
        return Identity(settings.topics.app_id, unit, units, topics, topic_ids, semantics)

    @property
    def window_ms(self) -> int:
        text = self.semantics.get("--window")
        return round(seconds(text) * 1000) if text else 0

    def with_topic_ids(self, found: dict[str, str]) -> "Identity":
        """Topics that had no id get one when their brokers are upgraded."""
        ids = {
            role: found[role] if id_ == NO_TOPIC_ID else id_ for role, id_ in self.topic_ids.items()
        }
        return replace(self, topic_ids=ids)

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
    """For each input partition, the next offset to read."""
    event_time: int | None = None
    suspect_time: int | None = None
    excess_rejects: int = 0
    """By how many bad records have lately outnumbered good ones."""
    journal_bytes: int = 0
    """The size of all entries so far."""
    imaged_bytes: int = 0
    """`journal_bytes` at the last complete base image."""
    base_offset: int = 0
    """The journal offset from which a worker with no snapshot can restore."""
    journal_offset: int = 0
    """Where to resume reading the journal."""
    marks: dict[int, list[int]] = field(default_factory=dict)
    """For each input partition, the offset and the leader epoch of the last record read."""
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
    """By flag, how records were last turned into events. Only a change is of interest."""
    first_format: int = 2
    """The FORMAT when the application began, or 2 for any before. Rows keep their names by it."""
    dead_letter_topic_id: str = ""
    latest_time: int | None = None
    """The highest timestamp so far, which stands for event time where there is no window."""
    ignore: str = ""
    max_degree: dict[str, int] = field(default_factory=dict)
    ring_min_size: dict[str, int] = field(default_factory=dict)
    evidence: bool = False
    """With `ring_core` and the identity's window, these four are the graph's `Tuning`."""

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
    def tuning(self) -> Tuning:
        at = self.position
        window_ms = self.identity.window_ms
        return Tuning(
            at.ring_core, window_ms, at.ignore, at.max_degree, at.ring_min_size, at.evidence
        )

    def tuned(self, tuning: Tuning) -> "Checkpoint":
        semantics = self.identity.semantics | {"--window": tuning.by_flag()["--window"]}
        position = replace(
            self.position,
            ring_core=tuning.ring_core,
            ignore=tuning.ignore,
            max_degree=tuning.max_degree,
            ring_min_size=tuning.ring_min_size,
            evidence=tuning.evidence,
        )
        return Checkpoint(replace(self.identity, semantics=semantics), position)

    def encode(self) -> bytes:
        return orjson.dumps(self, option=orjson.OPT_NON_STR_KEYS)

    @staticmethod
    def decode(note: bytes) -> "Checkpoint":
        try:
            document = orjson.loads(note)
            position = dict(document["position"])
            for name in {"offsets", "marks"} & position.keys():
                position[name] = {int(p): value for p, value in position[name].items()}
            checkpoint = Checkpoint(Identity(**document["identity"]), Position(**position))
        except (AttributeError, KeyError, TypeError, ValueError):
            raise DamagedFileError("it does not hold a worker's checkpoint") from None
        for part in (checkpoint.identity, checkpoint.position):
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
