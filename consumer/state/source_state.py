"""What is stored of each source. Its place in the list is its number for good."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from consumer.settings import MAX_SOURCES, Runtime, Source, SourceRule, duration_text
from consumer.values.errors import (
    START_OVER,
    SemanticsChangedError,
    SettingsError,
    TopicRecreatedError,
)
from consumer.values.topic_ids import NO_TOPIC_ID, are_other_topics

FORMAT = 3
"""That of snapshots and journal entries."""


@dataclass(frozen=True)
class SourceState:
    topic: str
    topic_id: str
    edges: str
    window_ms: int
    row_id: str
    graph_field: str
    first_format: int = FORMAT
    """The FORMAT when it began, or 2 for any before. Its rows keep their names by that."""
    is_dropped: bool = False
    excess_rejects: int = 0
    """By how many its bad records have lately outnumbered its good ones."""
    mapping: dict[str, str] = field(default_factory=dict)
    """By flag, how its records were last turned into events. Only a change is of interest."""
    tables: list[str] = field(default_factory=list)
    """The first two that its changes have named. With two, a truncate is refused."""

    @staticmethod
    def of(source: Source, topic_id: str) -> "SourceState":
        graph_field = source.semantics.graph_field or ""
        return SourceState(source.topic, topic_id, *source.rule, source.row_id, graph_field)

    @property
    def rule(self) -> SourceRule | None:
        return None if self.is_dropped else SourceRule(self.edges, self.window_ms)


def numbered(sources: Sequence[Source], stored: Sequence[SourceState]) -> list[Source | None]:
    """Each in its stored place, and then those that are new."""
    left, placed = {source.topic: source for source in sources}, list[Source | None]()
    for state in stored:
        source = None if state.is_dropped else left.pop(state.topic, None)
        if source and source.keeps_stored_edges:
            source = replace(source, semantics=replace(source.semantics, edges=state.edges))
        placed.append(source)
    return [*placed, *left.values()]


def states_of(
    sources: Sequence[Source], stored: Sequence[SourceState], topic_ids: Mapping[str, str]
) -> list[SourceState]:
    """What is stored once these are the sources."""
    states = []
    for number, source in enumerate(numbered(sources, stored)):
        if source is None:
            states.append(replace(stored[number], is_dropped=True))
        elif number >= len(stored):
            states.append(SourceState.of(source, topic_ids[source.topic]))
        else:
            state = replace(stored[number], window_ms=source.semantics.window_ms)
            if state.topic_id == NO_TOPIC_ID:  # a topic gets one when its brokers are upgraded
                state = replace(state, topic_id=topic_ids[source.topic])
            states.append(state)
    return states


def require_continued(
    sources: Sequence[Source],
    stored: Sequence[SourceState],
    topic_ids: Mapping[str, str],
    runtime: Runtime,
) -> None:
    """Stop unless these sources can go on from the stored ones."""
    placed = numbered(sources, stored)
    if len(placed) > MAX_SOURCES:
        raise SettingsError(f"An application can have {MAX_SOURCES} sources in all its life.")
    for source, state in zip(placed, stored, strict=False):
        if source:
            where = f" of the source {source.topic!r}" if len(placed) > 1 else ""
            _require_same(SourceState.of(source, topic_ids[source.topic]), state, where, runtime)
        elif not state.is_dropped and state.topic not in runtime.drop_source:
            raise SemanticsChangedError(
                f"The graph has edges from {state.topic!r}, which is no longer a source. Put it "
                f"back in --config, or remove its edges with --drop-source {state.topic}."
            )


def _require_same(own: SourceState, stored: SourceState, where: str, runtime: Runtime) -> None:
    if are_other_topics(stored.topic_id, own.topic_id):
        raise TopicRecreatedError(
            f"The input topic {own.topic!r} is not the one that the state describes: it was "
            f"recreated. Run once without it and with --drop-source {own.topic}, or {START_OVER}."
        )
    now, was = (duration_text(s.window_ms / 1000) if s.window_ms else "" for s in (own, stored))
    fixed = {
        "--edges": (own.edges, stored.edges),
        "--row-id": (own.row_id, stored.row_id),
        "--graph-field": (own.graph_field, stored.graph_field),
        "--window": ("", "") if now and was else (now, was),
    }
    for flag, (value, old) in fixed.items():
        if value != old:
            raise SemanticsChangedError(
                f"{flag}{where} is {value or 'not set'}, but was {old or 'not set'} for the "
                f"application's state. Set it back, or {START_OVER}."
            )
    if now != was and not runtime.accept_window_change:
        raise SemanticsChangedError(
            f"--window{where} is {now}, but was {was} for the application's state. Set it back, or "
            "pass --accept-window-change: a shorter window expires what is too old, and a longer "
            "one brings nothing back."
        )
