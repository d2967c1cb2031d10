"""What each K would have reported, for choosing one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from consumer.engine.live_graph import LiveGraph
from consumer.engine.portions import Portion
from consumer.engine.tuning import Tuning
from consumer.settings import Semantics
from consumer.tools.feed import Feed
from maintainer import RING_EVENTS, IgnoreList, RingChanges, VertexId


class Figures(NamedTuple):
    k: int
    rings: int
    members: int
    """Vertices that were ever in one."""
    largest: int
    changes: int


def ring_summary(
    feed: Feed | Iterable[Portion], semantics: Semantics | None = None
) -> Iterator[Figures]:
    """From the highest core ever reached down to 2. The events are played once for each."""
    if isinstance(feed, Feed):
        portions = list(feed.portions())
    else:
        assert semantics
        portions, feed = (
            list(feed),
            Feed([], semantics, IgnoreList(), Tuning(semantics.source_rules)),
        )
    tuning = replace(feed.tuning, ring_core=0, evidence=False)
    played = feed.play(LiveGraph.empty(feed.semantics, tuning=tuning), iter(portions))
    highest = max((int(applied.changes.new.max(initial=0)) for applied, _ in played), default=0)
    for k in range(highest, 1, -1):
        yield _figures(
            LiveGraph.empty(feed.semantics, tuning=replace(tuning, ring_core=k)), portions
        )


def _figures(graph: LiveGraph, portions: list[Portion]) -> Figures:
    tables, members = [], set[VertexId]()
    for events, records in portions:
        rings = graph.apply_quietly(events, records).rings
        tables.append(rings.table)
        members.update(rings.ids.to_array().tolist())
    table = np.concatenate(tables)
    formed = np.count_nonzero(table[:, RingChanges.KIND] == RING_EVENTS.index("formed"))
    largest = table[:, RingChanges.SIZE].max(initial=0)
    return Figures(graph.maintainer.ring_core, int(formed), len(members), int(largest), len(table))
