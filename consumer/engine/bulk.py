"""The graph that a whole file ends with, when nobody asks how it came about."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

from consumer.engine.live_graph import LiveGraph
from consumer.settings import Semantics
from maintainer import Column, CoreMaintainer, Events, Ids

Portions = Iterator[tuple[Events, Column]]


def _play(graph: LiveGraph, portions: Portions) -> Iterator[Any]:
    return (graph.apply(events, records=records) for events, records in portions)


def final_graph(
    batches: Iterable[tuple[Events, Column]],
    semantics: Semantics,
    max_degree: dict[str, int] | None = None,
    play: Callable[[LiveGraph, Portions], Iterator[Any]] = _play,
) -> LiveGraph:
    """From events and their records: in one decomposition, as long as they only insert edges.

    While degrees only grow, the hubs are just the vertices above their limits.
    """
    graph, rest, pending = LiveGraph.empty(semantics), iter(batches), []

    def inserts() -> Iterator[Ids]:
        for events, records in rest:
            if events.op.any():
                pending.append((events, records))
                return
            yield events.ends

    if not (semantics.window or semantics.sources) and semantics.edges != "rows":
        counted, scoped = semantics.edges == "counted", bool(semantics.graph_field)
        graph.maintainer = CoreMaintainer.from_batches(inserts(), counted=counted, scoped=scoped)
    if max_degree:
        graph.maintainer.configure(max_degree=max_degree)
    for _ in play(graph, chain(pending, rest)):
        pass
    return graph
