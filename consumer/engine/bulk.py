"""Builds the graph that a whole file ends with, when nobody asks how it came about."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from consumer.engine.batch import Batch
from consumer.engine.live_graph import LiveGraph
from consumer.settings import GraphRules
from maintainer import CoreMaintainer, Ids, IgnoreList


def load_inserts(
    batches: Iterator[Batch], rules: GraphRules, ignored: IgnoreList
) -> tuple[LiveGraph, Iterator[Batch]]:
    """Return a graph of the leading batches that only insert, and the batches left to apply.

    Those edges take one decomposition, which is much faster than inserting each. That is only
    possible for one source, without a window or rows. The graph keeps no rings and no evidence.
    """
    rules = replace(rules, ring_core=0, ring_min_size={}, evidence=False)
    source = rules.sources[0]
    if len(rules.sources) > 1 or not source or source.window_ms or source.edges == "rows":
        return LiveGraph.empty(rules, ignored), batches
    first_mixed = []

    def inserts() -> Iterator[Ids]:
        for batch in batches:
            if batch.events.op.any():
                first_mixed.append(batch)
                return
            yield batch.events.ends

    maintainer = CoreMaintainer.from_batches(
        inserts(), counted=source.edges == "counted", scoped=rules.scoped, ignore=ignored
    )
    if rules.max_degree:  # while degrees only grow, the hubs are the vertices above their limits
        maintainer.configure(max_degree=rules.max_degree)
    return LiveGraph(rules, maintainer), chain(first_mixed, batches)
