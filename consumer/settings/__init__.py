"""Gathers the settings: their groups, each source's own, and a worker's as a whole."""

from consumer.settings.groups import (
    Connection,
    Files,
    Http,
    Logging,
    Output,
    Pruning,
    Records,
    Rings,
    Runtime,
    Semantics,
    Topics,
    setting,
)
from consumer.settings.rules import GraphRules, SourceRule
from consumer.settings.worker import Source, Sources, WorkerSettings, for_input
from consumer.values.setting_kinds import (
    DURATIONS,
    duration_text,
    kafka_name,
    seconds,
    start_time,
    starting_point,
)
from maintainer import MAX_SOURCES
