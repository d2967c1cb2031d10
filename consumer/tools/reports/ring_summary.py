"""Works out what each K would have reported on a file, for choosing one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.live_graph import LiveGraph
from consumer.tools.feed import Feed
from maintainer import RING_EVENTS, RingChanges, VertexId


class Figures(NamedTuple):
    """The totals for one K over a whole file, which are a row of `rings --summary`."""

    k: int
    rings: int
    members: int
    """How many vertices were ever in a ring."""
    largest: int
    changes: int


def ring_summary(feed: Feed) -> Iterator[Figures]:
    """Yield the figures for each K, from the highest core ever reached down to 2.

    The events are held in memory, and played once for each K.
    """
    feed = feed.with_rules(ring_core=0, evidence=False)
    batches = list(feed.batches())
    played = feed.play(feed.new_graph(), batches)
    highest = max((int(batch.applied.changes.new.max(initial=0)) for batch in played), default=0)
    for k in range(highest, 1, -1):
        yield _figures(feed.with_rules(ring_core=k).new_graph(quiet=True), batches)


def _figures(graph: LiveGraph, batches: list[Batch]) -> Figures:
    """Play the batches through an empty graph, and total its ring changes."""
    tables, members = [], set[VertexId]()
    for batch in batches:
        rings = graph.apply(batch).applied.rings
        tables.append(rings.table)
        members.update(rings.ids.to_array().tolist())
    table = np.concatenate(tables)
    formed = np.count_nonzero(table[:, RingChanges.KIND] == RING_EVENTS.index("formed"))
    largest = table[:, RingChanges.SIZE].max(initial=0)
    return Figures(graph.maintainer.ring_core, int(formed), len(members), int(largest), len(table))
