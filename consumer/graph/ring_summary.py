"""What each K would have reported, for choosing one."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from consumer.graph.live_graph import LiveGraph
from consumer.settings import Semantics
from maintainer import RING_EVENTS, Column, CoreMaintainer, Events, Outcome, RingChanges


class Figures(NamedTuple):
    k: int
    rings: int
    members: int
    """Vertices that were ever in one."""
    largest: int
    changes: int


def ring_summary(
    batches: Iterable[tuple[Events, Column]], semantics: Semantics
) -> Iterator[Figures]:
    """From the highest core that was ever reached down to 2. The edges are played once for each."""
    graph, trace, promotions = LiveGraph.empty(semantics), [], []
    for events, records in batches:
        applied, _ = graph.apply(events, records=records)
        trace.append(applied.events.take(np.flatnonzero(applied.outcome == Outcome.APPLIED)))
        promotions.append(applied.changes.take(applied.changes.new > applied.changes.old))
    for k in range(
        max((int(changes.new.max(initial=0)) for changes in promotions), default=0), 1, -1
    ):
        maintainer = CoreMaintainer(ring_core=k)
        table = np.concatenate([maintainer.apply(events).rings.table for events in trace])
        formed = np.count_nonzero(table[:, RingChanges.KIND] == RING_EVENTS.index("formed"))
        members = {
            v for changes in promotions for v in changes.take(changes.new == k).vertex.tolist()
        }
        yield Figures(
            k, int(formed), len(members), int(table[:, RingChanges.SIZE].max()), len(table)
        )
