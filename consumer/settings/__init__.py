"""The settings: their groups, each source's own, and a worker's as a whole."""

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
    SourceRule,
    Topics,
    setting,
)
from consumer.settings.sources import MAX_SOURCES, Source, Sources, for_input, joint_semantics
from consumer.settings.worker import WorkerSettings
from consumer.values.setting_kinds import (
    duration_text,
    kafka_name,
    seconds,
    start_time,
    starting_point,
)

__all__ = [
    "MAX_SOURCES",
    "Connection",
    "Files",
    "Http",
    "Logging",
    "Output",
    "Pruning",
    "Records",
    "Rings",
    "Runtime",
    "Semantics",
    "Source",
    "SourceRule",
    "Sources",
    "Topics",
    "WorkerSettings",
    "duration_text",
    "for_input",
    "joint_semantics",
    "kafka_name",
    "seconds",
    "setting",
    "start_time",
    "starting_point",
]
