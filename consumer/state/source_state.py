"""What is stored of each source, and how a worker's sources carry on from the stored ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from consumer.settings import (
    MAX_SOURCES,
    GraphRules,
    Source,
    SourceRule,
    WorkerSettings,
    duration_text,
)
from consumer.values.errors import (
    START_OVER,
    ForeignStateError,
    SemanticsChangedError,
    SettingsError,
    TopicRecreatedError,
)
from consumer.values.topic_ids import NO_TOPIC_ID, are_other_topics

FORMAT = 4
"""The version of snapshots and journal entries."""


@dataclass(frozen=True)
class SourceState:
    """One source's topic, and how far it has been read.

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
    if are_other_topics(state.topic_id, topic_id):
        drop = f"run once without it and with --drop-source {state.topic}, or "
        raise TopicRecreatedError(
            f"The input topic {state.topic!r} is not the one that the state describes: it was "
            f"recreated. To go on, {'' if is_only_source else drop}{START_OVER}."
        )


def _require_same_meaning(
    source: Source, state: SourceState, rule: SourceRule, where: str, accepts_window: bool
) -> None:
    windows = (source.semantics.window_ms, rule.window_ms)
    now, was = (duration_text(window / 1000) if window else "" for window in windows)
    fixed = {
        "--window": ("", "") if now and was else (now, was),  # only its length may change
        "--edges": (source.semantics.edges, rule.edges),
        "--graph-field": (source.semantics.graph_field or "", state.graph_field),
        "--row-id": (source.row_id, state.row_id),
    }
    for flag, (value, old) in fixed.items():
        if value != old:
            raise flag_changed(flag + where, value, old)
    if now != was and not accepts_window:
        raise SemanticsChangedError(
            f"--window{where} is {now}, but was {was} for the application's state. Set it back, or "
            "pass --accept-window-change: a shorter window expires what is too old, and a longer "
            "one brings nothing back."
        )
