"""Exact core numbers of a changing graph, by Zhang, Yu, Zhang and Qin's order-based algorithm.

Start with `CoreMaintainer`. The names in `__all__` are the public API, and `corestream` offers the
same ones. The examples in the docstrings assume `from corestream import *` and `import numpy as
np`.
"""

from maintainer.support.build_check import require_compiled

require_compiled(__name__)

from maintainer import released
from maintainer.core_maintainer import CoreMaintainer
from maintainer.edges.ignore_list import IgnoreList
from maintainer.storage.image import GraphImage
from maintainer.storage.sections import Format, Sections
from maintainer.storage.snapshot import read_note
from maintainer.streaming import FrozenGraph, GraphLoader
from maintainer.values.answers import (
    RING_ORDERS,
    Applied,
    Component,
    Page,
    Ring,
    RingChoice,
    RingFacts,
    RingPage,
    Stats,
)
from maintainer.values.columns import (
    Changes,
    Column,
    CoreChange,
    Events,
    Ids,
    Op,
    Outcome,
    VertexId,
)
from maintainer.values.errors import (
    DamagedFileError,
    InvariantError,
    NewerFormatError,
    TooManyChangesError,
)
from maintainer.values.features import Features
from maintainer.values.ring_changes import RING_EVENTS, Link, Meeting, RingChange, RingChanges
from maintainer.values.rules import MAX_SOURCES, Rules, Source, Together

__all__ = [
    "MAX_SOURCES",
    "RING_EVENTS",
    "RING_ORDERS",
    "Applied",
    "Changes",
    "Column",
    "Component",
    "CoreChange",
    "CoreMaintainer",
    "DamagedFileError",
    "Events",
    "Features",
    "Format",
    "FrozenGraph",
    "GraphImage",
    "GraphLoader",
    "Ids",
    "IgnoreList",
    "InvariantError",
    "Link",
    "Meeting",
    "NewerFormatError",
    "Op",
    "Outcome",
    "Page",
    "Ring",
    "RingChange",
    "RingChanges",
    "RingChoice",
    "RingFacts",
    "RingPage",
    "Rules",
    "Sections",
    "Source",
    "Stats",
    "Together",
    "TooManyChangesError",
    "VertexId",
    "read_note",
    "require_compiled",
]

__getattr__ = released.OldNames(__name__, released.MOVED, {}).install()
