"""Warns of settings that can have no effect, as they are nearly always mistakes."""

import difflib
import logging
import os
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from consumer.cli.config_file import all_fields, flag_of
from consumer.cli.options import variable_of
from consumer.input.mapping.rules import Rules, parse_edge
from consumer.input.mapping.spelling import Spelling
from consumer.settings import Pruning, Rings, Semantics, Source, WorkerSettings
from consumer.values.text import nearest

log = logging.getLogger(__name__)


def warn_of_idle_settings(settings: WorkerSettings) -> None:
    """Warn of each of a worker's settings that does nothing without another."""
    rings, inputs = settings.rings, settings.inputs
    if not rings.ring_core:
        _warn_if_given(rings, [field.name for field in fields(rings)], "--ring-core")
    if not any(source.semantics.has_event_time for source in inputs):
        _warn_if_given(settings.semantics, ("max_future", "max_time_jump"), "--window")
    if not any(source.semantics.window for source in inputs):
        _warn_if_given(settings.runtime, ("accept_window_change",), "--window")
    if not settings.topics.feature_topic and any(own.records.feature_id for own in inputs):
        log.warning("--feature-id has no effect without --feature-topic")
    if not settings.topics.create_topics:
        _warn_if_given(settings.topics, ("partitions", "replication_factor"), "--create-topics")
    if not any(own.schema_registry for own in (settings.records, *(s.records for s in inputs))):
        names = [field.name for field in fields(settings.records)]
        of_registry = [name for name in names if name.startswith("schema_registry")]
        _warn_if_given(settings.records, of_registry, "--schema-registry")
    warn_of_unknown_types(inputs, settings.pruning, rings)
    warn_of_odd_actions(inputs, settings.semantics)
    _warn_of_misspelled_variables()


def warn_of_unknown_types(sources: Sequence[Source], pruning: Pruning, rings: Rings) -> None:
    """Warn of each limit or form for a type that no vertex has, and of limits that K decides."""
    spelling = Spelling(sources)
    typed = {"--max-degree": pruning.max_degree, "--ring-min-size": rings.ring_min_size}
    typed["--normalize"] = tuple({form for source in sources for form in source.records.normalize})
    types = [prefix.removesuffix(":") for prefix in spelling.prefixes]
    giver = "--together" if all(source.records.together for source in sources) else "--edge"
    for flag, values in typed.items():
        result = ", so no ring can form" if flag == "--ring-min-size" else ""
        for value in values if spelling.is_all_typed else ():
            kind = value.rpartition(":")[0]
            if kind and kind not in types:
                log.warning(
                    "%s %s names the type %r, which no %s gives%s. The nearest is %r",
                    *(flag, value, kind, giver, result, nearest(kind, types)),
                )
            elif kind and flag != "--normalize" and kind not in _types_of_vertices(sources):
                log.warning(
                    "%s %s names a type of object, and objects are not vertices%s. To limit a "
                    "popular object, see --max-crowd and --ignore",
                    *(flag, value, result),
                )
    for value in rings.ring_min_size:
        if value.isdecimal() and rings.ring_core and int(value) <= rings.ring_core + 1:
            log.warning(
                "--ring-min-size %s has no effect: a part of the %d-core has at least %d members",
                *(value, rings.ring_core, rings.ring_core + 1),
            )
    limits = pruning.max_degree
    if len(limits) == 1 and limits[0].isdecimal() and int(limits[0]) < rings.ring_core:
        log.warning("No ring can form, as --max-degree is less than --ring-core")


def warn_of_odd_actions(sources: Sequence[Source], top: Semantics) -> None:
    """Warn of --within without --together, and of objects that are the actor or lack a type."""
    if not any(source.records.together for source in sources):
        given = [name for name in ("within", "max_crowd") if name not in top.defaulted]
        _warn_if_given(top, given, "--together")
    for source in sources:
        actions = [parse_edge(text, "--together") for text in source.records.together]
        for path in [actor.path for actor, subject in actions if actor.path == subject.path]:
            log.warning(
                "--together takes an actor and an object. With %s as both, no two actors can meet "
                "unless it is a list",
                path,
            )
        if len(untyped := {str(side.path) for _, side in actions if not side.prefix}) > 1:
            log.warning(
                "Equal values of %s are one object for --together. To keep them apart, give each "
                "a type, as in link:%s",
                *(" and ".join(sorted(untyped)), min(untyped)),
            )


def _types_of_vertices(sources: Sequence[Source]) -> set[str]:
    """Return the types of the mapping's sides, but for those that only objects have."""
    sides = []
    for source in sources:
        own = Rules.of(source.records, source.semantics).sides
        sides += own[::2] if source.records.together else own
    return {side.prefix.removesuffix(":") for side in sides}


def _warn_if_given(group: Any, names: Sequence[str], needed: str) -> None:
    for field in fields(group):
        if field.name in names and getattr(group, field.name) != field.default:
            log.warning("%s has no effect without %s", flag_of(field), needed)


def _warn_of_misspelled_variables() -> None:
    """Warn of each variable that is nearly a setting's. Others may be Kubernetes' or the user's."""
    known = [variable_of(field).removeprefix("CORESTREAM_") for field in all_fields()]
    for variable in os.environ:
        name = variable.removeprefix("CORESTREAM_")
        if name != variable and name not in known:
            for meant in difflib.get_close_matches(name, known, 1, 0.85):
                log.warning("%s is no setting. The nearest is CORESTREAM_%s", variable, meant)
