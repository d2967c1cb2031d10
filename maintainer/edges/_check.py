"""A check, from scratch, that the sources, the hubs and the graph agree.

A *hold* is one source's, or one row's, claim on a live edge; see `LiveEdges`.
"""

from collections import Counter
from typing import Any

import cython
from cython.cimports.maintainer.cores._adjacency import degree
from cython.cimports.maintainer.edges._earned_source import EarnedSource
from cython.cimports.maintainer.edges._edge_source import EdgeSource
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.edges._hubs import is_hub
from cython.cimports.maintainer.edges._row_source import RowSource
from cython.cimports.maintainer.edges._rows import first_edge, next_edge
from cython.cimports.maintainer.edges._tally import Tally
from cython.cimports.maintainer.edges._timelines import Timelines
from cython.cimports.maintainer.edges._together_source import TogetherSource
from cython.cimports.maintainer.ids._vertex_ids import FREE
from cython.cimports.maintainer.support._edge_table import KEY, SEGMENTS, VALUE, high_end, low_end
from cython.cimports.maintainer.support._platform import other_end

from maintainer.graph import _check as graph_check
from maintainer.values.errors import InvariantError


def check(edges: Edges) -> None:
    """Raise InvariantError unless the graph, and all that decides its edges, is consistent."""
    graph_check.check(edges.graph)
    if bool(edges.rules.max_degree) != edges.live.has_hubs:
        raise InvariantError("the hubs do not follow the rules")
    _check_vertices(edges)
    _check_holds(edges)
    if edges.live.has_pins:
        _check_tallies(edges)


def _check_vertices(edges: Edges) -> cython.int:
    """Check that just the vertices with live edges are known, and that hubs obey their limits."""
    live, graph = edges.live, edges.graph
    for v in range(1, graph.ids.end):
        live_degree = live.degree(v)
        if graph.ids.kinds[v] == FREE and (live_degree or live.is_pinned(v)):
            raise InvariantError("a forgotten vertex still has edges")
        if graph.ids.kinds[v] != FREE and not (live_degree or live.keeps_ids or live.is_pinned(v)):
            raise InvariantError("a vertex without edges is not forgotten")
        if not (live.has_hubs and live_degree):
            continue
        limit = live.hubs.limit_of(v)
        if is_hub(live.hubs, v):
            if live_degree <= limit // 2 or degree(graph.adjacency.vertices + v):
                raise InvariantError("a hub is at half its limit, or has an edge that counts")
            continue
        if live_degree > limit:
            raise InvariantError("a vertex is above its limit, and is no hub")
        end = live.hubs.aside.holders[v].first
        while end:
            if not is_hub(live.hubs, live.hubs.aside.ends[other_end(end)].vertex):
                raise InvariantError("an edge is set aside, though neither end is a hub")
            end = live.hubs.aside.ends[end].next
    return 0


def _check_holds(edges: Edges) -> cython.int:
    """Check that every edge that a source gives is live, and that the holds add up.

    There must be one hold for each live edge, plus those in `extra_holds`.
    """
    live = edges.live
    holds: cython.Py_ssize_t = 0
    all_live: cython.bint = True
    for source in edges.sources:
        if (tally := _tally_of(source)) is not None:
            for (u, v), count in _counts_in(tally).items():
                if count >= tally.least:
                    holds += 1
                    all_live = all_live and live.has(u, v)
        elif isinstance(source, RowSource):
            rows = cython.cast(RowSource, source).rows
            for row in range(1, rows.keys.end):
                edge = first_edge(rows, row)
                while edge:
                    holds += 1
                    all_live = all_live and live.has(edge.u, edge.v)
                    edge = next_edge(rows, edge)
        elif source is not None and not cython.cast(EdgeSource, source).notes.has_table:
            holds += live.count()
        elif source is not None:
            table = cython.cast(EdgeSource, source).notes.table
            for i in range(SEGMENTS):
                for at in range(table.segments[i].size):
                    if key := table.segments[i].words[at * table.width]:
                        holds += 1
                        all_live = all_live and live.has(low_end(key), high_end(key))
    for i in range(SEGMENTS):
        segment = live.extra_holds.segments[i]
        for at in range(segment.size):
            entry = segment.words + at * live.extra_holds.width
            if entry[KEY]:
                holds -= entry[VALUE]
    if holds != live.count() or not all_live:
        raise InvariantError("the sources and the live edges disagree")
    return 0


def _check_tallies(edges: Edges) -> cython.int:
    """Check that each pair's count is that of its rows or sightings, and that the pins add up."""
    pins: Any = Counter()
    for source in edges.sources:
        if (tally := _tally_of(source)) is None:
            continue
        counts: Any = Counter()
        if isinstance(source, RowSource):
            rows = cython.cast(RowSource, source).rows
            for row in range(1, rows.keys.end):
                edge = first_edge(rows, row)
                while edge:
                    counts[min(edge.u, edge.v), max(edge.u, edge.v)] += 1
                    edge = next_edge(rows, edge)
        else:
            for u, v, subject, count in _sightings_in(cython.cast(EarnedSource, source).pool):
                counts[min(u, v), max(u, v)] += count
                pins[subject] += 1
        if counts != _counts_in(tally):
            raise InvariantError("a pair's count is not that of its rows or sightings")
        pins.update([end for pair in counts for end in pair])
        if isinstance(source, TogetherSource):
            actions = _sightings_in(cython.cast(TogetherSource, source).crowds.pool)
            pins.update([end for action in actions for end in action[:2]])
    for vertex in range(1, edges.graph.ids.end):
        if edges.live.pins[vertex] != pins[vertex]:
            raise InvariantError("an id's pins are not those that the sources have")
    return 0


def _tally_of(source: Any) -> Tally:
    """Return a source's tally, or None."""
    if isinstance(source, RowSource):
        return cython.cast(RowSource, source).tally
    return cython.cast(EarnedSource, source).tally if isinstance(source, EarnedSource) else None


def _counts_in(tally: Tally) -> dict[Any, Any]:
    """Return the count of each pair in a tally, keyed by its lower and its higher vertex."""
    counts = {}
    for u in range(1, tally.live.graph.ids.end):
        tally.list_partners(u)
        for i in range(tally.partners.size):
            if u < (v := tally.partners.items[i]):
                counts[u, v] = tally.find(u, v).count
    return counts


def _sightings_in(pool: Timelines) -> list[Any]:
    """Return the two ends, the subject and the count of every sighting in a timeline."""
    vertices, numbers = pool.columns(0, pool.end)
    return [(*ends, row[-1]) for ends, row in zip(vertices.tolist(), numbers.tolist(), strict=True)]
