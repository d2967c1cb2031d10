"""Exact core numbers of a changing graph, by Zhang, Yu, Zhang and Qin's order-based algorithm."""

from maintainer.build_check import require_compiled

require_compiled(__name__)

from maintainer.answers import Component, Page, Stats
from maintainer.columns import (
    Applied,
    Changes,
    Column,
    CoreChange,
    Events,
    Ids,
    Op,
    Outcome,
    VertexId,
)
from maintainer.core_maintainer import CoreMaintainer
from maintainer.errors import (
    DamagedFileError,
    InvariantError,
    NewerFormatError,
    TooManyChangesError,
)
from maintainer.image import GraphImage, read_note
from maintainer.sections import Format, Sections

__all__ = [
    "Applied",
    "Changes",
    "Column",
    "Component",
    "CoreChange",
    "CoreMaintainer",
    "DamagedFileError",
    "Events",
    "Format",
    "GraphImage",
    "Ids",
    "InvariantError",
    "NewerFormatError",
    "Op",
    "Outcome",
    "Page",
    "Sections",
    "Stats",
    "TooManyChangesError",
    "VertexId",
    "read_note",
    "require_compiled",
]
