"""Exact core numbers of a changing graph, by Zhang, Yu, Zhang and Qin's order-based algorithm."""

from maintainer.build_check import require_compiled

require_compiled(__name__)

from maintainer.answers import Applied, Component, Page, Ring, RingPage, Stats
from maintainer.columns import (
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
from maintainer.image import GraphImage
from maintainer.ring_changes import RING_EVENTS, RingChange, RingChanges
from maintainer.sections import Format, Sections
from maintainer.snapshot import read_note
from maintainer.streaming import FrozenGraph, GraphLoader

__all__ = [
    "RING_EVENTS",
    "Applied",
    "Changes",
    "Column",
    "Component",
    "CoreChange",
    "CoreMaintainer",
    "DamagedFileError",
    "Events",
    "Format",
    "FrozenGraph",
    "GraphImage",
    "GraphLoader",
    "Ids",
    "InvariantError",
    "NewerFormatError",
    "Op",
    "Outcome",
    "Page",
    "Ring",
    "RingChange",
    "RingChanges",
    "RingPage",
    "Sections",
    "Stats",
    "TooManyChangesError",
    "VertexId",
    "read_note",
    "require_compiled",
]
