"""A change of the rules, which is one event however much it moves."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer.batches._results import Results
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.ids._id_columns import id_at, view

from maintainer.values.answers import Applied
from maintainer.values.columns import Events, Ids, Op, Outcome


def change_rules(
    edges: Edges, rules: Any, removed: Any, time: cython.longlong, cutoff: Any, graces: Any
) -> Any:
    """The hubs are chosen last, by the edges that are left."""
    live, results, column = edges.live, Results(edges.live, 0), view(removed)
    count: cython.Py_ssize_t = len(removed)
    has_other_limits = rules.max_degree != edges.rules.max_degree
    edges.graph.event, edges.graph.time, live.is_one_event = 0, time, True
    try:
        edges.adopt_rules(rules, time)
        with cython.nogil:
            for row in range(count):
                edges.remove_vertex(
                    edges.graph.ids.lookup(id_at(cython.address(column), row), False)
                )
        if cutoff is not None:
            edges.set_graces(graces)
            edges.expire(cutoff)
        if has_other_limits:
            edges.choose_hubs()
    finally:
        live.is_one_event = False
        live.end_event()
        results.collect()
        edges.tidy()
    event = Events(np.array([Op.SETTINGS], np.uint8), Ids(np.zeros(2, np.int64)), np.array([time]))
    outcome = np.array([Outcome.APPLIED], np.uint8)
    return Applied(event, outcome, results.changes(), results.ring_changes())


def track_rings(edges: Edges, k: cython.int, time: cython.longlong) -> Any:
    """End the rings of another k, and form those of this one."""
    graph, results = edges.graph, Results(edges.live, 0)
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
