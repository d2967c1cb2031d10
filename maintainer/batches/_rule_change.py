"""Changes of the rules and of the rings' k. Each is one event, however many edges it moves.

The caller holds the maintainer's lock.
"""

import operator
from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer.batches._results import Results
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.ids._id_columns import id_at, view

from maintainer.batches.validity import checked_extra_windows
from maintainer.values.answers import Applied
from maintainer.values.columns import Events, Ids, Op, Outcome


def change_rules(
    edges: Edges,
    rules: Any,
    ignored: Any,
    removed: Any,
    time: cython.longlong,
    cutoff: Any,
    extra_windows: Any,
) -> Any:
    """Do the work of `CoreMaintainer.change_rules`, and return its `Applied`.

    Whatever can be refused is checked before anything changes. The hubs are chosen last, from the
    edges that are left.
    """
    cutoffs = None if cutoff is None else np.array([operator.index(cutoff)], np.int64)
    extra_windows = checked_extra_windows(extra_windows, cutoffs, rules)
    if ignored is not None:
        removed = Ids.concatenate([removed, edges.matching(ignored)])
    results = Results(edges)
    results.links_are_afresh = rules.links and not edges.rules.links
    column = view(removed)
    count: cython.Py_ssize_t = len(removed)
    has_other_limits = rules.max_degree != edges.rules.max_degree
    edges.graph.event = 0  # the index of the only event in the result
    edges.graph.time = time
    edges.live.is_one_event = True  # so the edges that go do not each end an event of their own
    try:
        edges.adopt_rules(rules, time)
        if ignored is not None:
            edges.set_ignored(ignored)
        with cython.nogil:
            for row in range(count):
                vertex = edges.graph.ids.lookup(id_at(cython.address(column), row), create=False)
                edges.remove_vertex(vertex)
        if cutoff is not None:
            edges.set_extra_windows(extra_windows)
            edges.expire(cutoff)
        if has_other_limits:
            edges.choose_hubs()
    finally:
        edges.live.is_one_event = False
        edges.live.end_event()
        results.collect()
        edges.tidy()
    unused_ends = Ids(np.zeros(2, np.int64))  # every event has two ids, though this one names none
    event = Events(np.array([Op.SETTINGS], np.uint8), unused_ends, np.array([time]))
    outcome = np.array([Outcome.APPLIED], np.uint8)
    return Applied(event, outcome, results.changes(), results.ring_changes())


def track_rings(edges: Edges, k: cython.int, time: cython.longlong) -> Any:
    """Dissolve any rings of another k, form those of this one, and return the `RingChanges`."""
    graph, results = edges.graph, Results(edges)
    if k != graph.rings.parts.k:
        if graph.has_rings:
            graph.rings.dissolve_all(time)
            results.collect_rings()
        graph.start_rings(k)
        if graph.has_rings:
            graph.rings.form_all(time)
            edges.live.end_event()
            results.collect_rings()
    return results.ring_changes()
