"""The checkpoint: a JSON note in each snapshot and journal entry, with all but the graph itself."""

from dataclasses import dataclass, field, is_dataclass, replace
from types import UnionType
from typing import Any, get_args, get_origin

import orjson

from consumer.settings import GraphRules
from consumer.state.source_state import SourceState, flag_changed
from consumer.state.upgrade import from_format_3
from consumer.values.errors import (
    START_OVER,
    ForeignStateError,
    ShardsChangedError,
    TopicRecreatedError,
)
from consumer.values.partitions import InputPartition
from consumer.values.topic_ids import NO_TOPIC_ID, are_other_topics
from maintainer import DamagedFileError

_ENTRY_OVERHEAD = 200  # the batch header and commit marker that Kafka stores with each entry


@dataclass(frozen=True)
class Identity:
    """Whose state this is. None of it can change in an application's life."""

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
    return ShardsChangedError(
        f"There were {was} shards, but the input topic has {now} partitions, so graphs would move "
        f"between shards. Partitions cannot be taken away again: {START_OVER}."
    )


@dataclass(frozen=True)
class OutputState:
    """Where, and in what form, the application has been publishing."""

    output_format: str = "json"
    partitions: dict[str, int] = field(default_factory=dict)
    """How many partitions the "output" and "rings" topics began with. Keys keep to those."""
    ring_topic: str = ""
    """The topic that rings were last published to, even if they are off now."""
    ring_topic_id: str = ""
    rings_since: int = 0
    """When K was last changed, in epoch milliseconds."""
    dead_letter_topic_id: str = ""


@dataclass(frozen=True)
class Position:
    """How far a unit has come, in its journal and in time."""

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


@dataclass(frozen=True)
class Checkpoint:
    """All that a worker needs, besides the graph, to carry on from one moment."""

    identity: Identity
    rules: GraphRules
    sources: list[SourceState]
    """The state of each source, in the order of `rules.sources`."""
    output: OutputState = field(default_factory=OutputState)
    position: Position = field(default_factory=Position)

    @property
    def offsets(self) -> dict[InputPartition, int]:
        """The next offset to read in every input partition."""
        return {
            InputPartition(number, partition): offset
            for number, source in enumerate(self.sources)
            for partition, offset in source.offsets.items()
        }

    def written_topics(self) -> dict[str, str]:
        """Return the id of each topic that downstream jobs read, keyed by the topic's name."""
        topics = {self.identity.topics["output"]: self.identity.topic_ids.get("output", "")}
        if self.output.ring_topic:
            topics[self.output.ring_topic] = self.output.ring_topic_id
        return topics

    def at(self, **changes: Any) -> "Checkpoint":
        """Return the checkpoint with these fields of its position changed."""
        return replace(self, position=replace(self.position, **changes))

    def after(self, entry: bytes, journal_offset: int) -> "Checkpoint":
        """Add what an entry cannot say of itself: its size, and where it ends in the journal."""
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
