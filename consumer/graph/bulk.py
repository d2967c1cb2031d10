"""The graph that a whole file ends with, when nobody asks how it came about."""

from collections.abc import Iterable, Iterator
from itertools import chain

from consumer.graph.live_graph import LiveGraph
from consumer.settings import Semantics
from maintainer import Column, CoreMaintainer, Events, Ids


def final_graph(batches: Iterable[tuple[Events, Column]], semantics: Semantics) -> LiveGraph:
    """From events and their records: in one decomposition, as long as they only insert edges."""
    graph, rest, pending = LiveGraph.empty(semantics), iter(batches), []

    def inserts() -> Iterator[Ids]:
        for events, records in rest:
            if events.op.any():
                pending.append((events, records))
                return
            yield events.ends

    if not semantics.window and semantics.edges != "rows":
        graph.maintainer = CoreMaintainer.from_batches(
            inserts(), counted=semantics.edges == "counted"
        )
    for events, records in chain(pending, rest):
        graph.apply(events, records=records)
    return graph
