"""A check, from scratch, that the sources, the hubs and the graph agree.

A *hold* is one source's, or one row's, claim on a live edge; see `LiveEdges`.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import degree
from cython.cimports.maintainer.edges._edge_source import EdgeSource
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.edges._hubs import is_hub
from cython.cimports.maintainer.edges._row_source import RowSource
from cython.cimports.maintainer.edges._rows import first_edge, next_edge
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


def _check_vertices(edges: Edges) -> cython.int:
    """Check that just the vertices with live edges are known, and that hubs obey their limits."""
    live, graph = edges.live, edges.graph
    for v in range(1, graph.ids.end):
        live_degree = live.degree(v)
        if graph.ids.kinds[v] == FREE and live_degree:
            raise InvariantError("a forgotten vertex still has edges")
        if graph.ids.kinds[v] != FREE and not (live_degree or live.keeps_ids):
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
        if isinstance(source, RowSource):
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
