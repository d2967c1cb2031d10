"""Shows how many pairs of actors meet in a sample, and on which objects most of them gather."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from consumer.settings import Semantics, SourceRule, duration_text
from consumer.values import scope
from consumer.values.text import counted, excerpt
from maintainer import CoreMaintainer, Events, Ids, Op, Rules, VertexId

Action = tuple[int, VertexId, VertexId]
"""A time, an actor and an object."""

_MOST_SHOWN = 5


def crowd_lines(actions: Sequence[Action], semantics: Semantics) -> Iterator[str]:
    """Yield the lines on a sample's meetings and its largest crowds."""
    yield ""
    if not actions:
        yield "No action has a time, so no actors can meet. Name the field with --ts-field."
        return
    rule = replace(SourceRule.of(semantics), window_ms=0)
    actions = sorted(actions, key=lambda action: action[0])
    within = duration_text(semantics.within or 0)
    pairs = counted(_edge_count(actions, replace(rule, min_count=1)), "pair")
    yield f"Meetings: {pairs} of actors act on the same object within {within}"
    if rule.min_count > 1:
        yield f"  {_edge_count(actions, rule):,} of them do so on {rule.min_count} objects or more"

    crowds = _largest_crowds(actions, rule.within_ms or 0).most_common(_MOST_SHOWN)
    if not (crowds := [(held, size) for held, size in crowds if size > 1]):
        yield "A larger --sample or --within may find some."
        return
    yield "The largest crowds:"
    for held, size in crowds:
        name = " in ".join(reversed(scope.split(held, bool(semantics.graph_field))))
        yield f"  {size:,} actors on {excerpt(name)}"
    if crowds[0][1] > rule.max_crowd + 1:
        yield f"Each actor meets only the latest {rule.max_crowd:,}; see --max-crowd and --ignore."


def _edge_count(actions: Sequence[Action], rule: SourceRule) -> int:
    """Return how many edges these actions earn under a rule."""
    graph = CoreMaintainer.with_rules(Rules((rule.for_maintainer(),)))
    ends = Ids.of([end for _, *pair in actions for end in pair])
    times = np.array([time for time, *_ in actions], np.int64)
    graph.apply(Events(np.full(len(actions), Op.ACT, np.uint8), ends, times))
    return graph.edge_count


def _largest_crowds(actions: Sequence[Action], within_ms: int) -> Counter[VertexId]:
    """Return for each object the most actors that act on it in any span of this length."""
    largest, oldest = Counter[VertexId](), 0
    present = defaultdict[VertexId, Counter[VertexId]](Counter)
    for time, actor, subject in actions:
        present[subject][actor] += 1
        while actions[oldest][0] < time - within_ms:
            _, leaver, left = actions[oldest]
            present[left][leaver] -= 1
            if not present[left][leaver]:
                del present[left][leaver]
            oldest += 1
        largest[subject] = max(largest[subject], len(present[subject]))
    return largest
