"""Fills an empty graph with many edges at once."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer._adjacency import MAX_EDGES, Adjacency, earlier
from cython.cimports.maintainer._buffer import Buffer, address_of
from cython.cimports.maintainer._graph import Graph
from cython.cimports.maintainer._id_columns import IdColumn, view
from cython.cimports.maintainer._ledger import edge_key
from cython.cimports.maintainer._platform import prefetch
from cython.cimports.maintainer._vertex_ids import VertexIds

from maintainer.columns import Ids


def load_edges(graph: Graph, ids: Any, times: Any) -> None:
    """Fill an empty graph from a column with two ids for each edge, or from several in turn."""
    buffer, whole = Buffer(cython.sizeof(cython.int), True), isinstance(ids, Ids)
    count: cython.Py_ssize_t = 0
    ends = cython.cast(cython.p_int, buffer.reserve(0, 0))
    for part in [ids] if whole else ids:
        column = view(part)
        more: cython.Py_ssize_t = len(part)
        ends = cython.cast(cython.p_int, buffer.reserve(2 * count + more, 2 * count))
        if whole:
            _number(graph.ids, cython.address(column), more, ends)
        else:
            with cython.nogil:
                graph.ids.lookup_all(cython.address(column), 0, more, ends + 2 * count, True)
        count += more // 2
    _build(graph, ends, count)
    record_edges(graph, ends, count, times, None)
    buffer.release()
    decompose(graph, count)


def record_edges(
    graph: Graph, ends: cython.p_int, count: cython.Py_ssize_t, seen: Any, counts: Any
) -> cython.int:
    """Enter edges in the ledger, if there is one: each once and at time 0, unless told."""
    if not graph.has_ledger:
        return 0
    its_time: cython.p_longlong = cython.NULL
    its_count: cython.p_longlong = cython.NULL
    if seen is not None:
        its_time = cython.cast(cython.p_longlong, address_of(seen, np.int64, count))
    if counts is not None:
        its_count = cython.cast(cython.p_longlong, address_of(counts, np.int64, count))
    with cython.nogil:
        graph.ledger.foresee(graph.ledger.count + count)
        for i in range(count):
            if i + 8 < count:
                prefetch(graph.ledger.home(edge_key(ends[2 * i + 16], ends[2 * i + 17])))
            if ends[2 * i] != ends[2 * i + 1]:
                edge = edge_key(ends[2 * i], ends[2 * i + 1])
                graph.ledger.reserve(edge)
                graph.ledger.record(
                    edge, its_time[i] if its_time else 0, its_count[i] if its_count else 1
                )
    return 0


def decompose(graph: Graph, listed: cython.Py_ssize_t) -> cython.int:
    """Make a sound graph of one whose `listed` edges are all in its lists of earlier neighbours."""
    vertex_end, marks = graph.ids.end, Buffer(cython.sizeof(cython.int), True)
    with cython.nogil:
        _drop_repeats(
            graph.adjacency, vertex_end, cython.cast(cython.p_int, marks.reserve(vertex_end, 0))
        )
        marks.release()
        if graph.adjacency.edge_count < listed - listed // 8:
            graph.adjacency.repack()
        graph.decomposition.run(vertex_end)
        for v in range(1, vertex_end):
            graph.forget_if_isolated(v)
    return 0


def _number(
    ids: VertexIds, column: cython.pointer[IdColumn], count: cython.Py_ssize_t, ends: cython.p_int
) -> cython.int:
    """Turn ids into vertices. Small integers are numbered through an array, and hashed once."""
    buffer = Buffer(cython.sizeof(cython.int), True)
    distinct = Buffer(cython.sizeof(cython.longlong), True)
    with cython.nogil:
        bits: cython.longlong = -1 if column.lengths else 0
        for i in range(count):
            bits |= column.keys[i]
        if not 0 <= bits < 2 * count:
            return ids.lookup_all(column, 0, count, ends, True)
        vertex_of = cython.cast(cython.p_int, buffer.reserve(bits + 1, 0))
        for i in range(count):
            vertex_of[column.keys[i]] = 1
        keys = cython.cast(cython.p_longlong, distinct.reserve(min(bits + 1, count), 0))
        found: cython.Py_ssize_t = 0
        for key in range(bits + 1):
            if vertex_of[key]:
                keys[found] = key
                found += 1
                vertex_of[key] = found  # as an empty table numbers them
        present = IdColumn(keys, cython.NULL, cython.NULL)
        ids.lookup_all(cython.address(present), 0, found, ends, True)
        for i in range(count):
            ends[i] = vertex_of[column.keys[i]]
    return 0


def _build(graph: Graph, ends: cython.p_int, count: cython.Py_ssize_t) -> cython.int:
    if count > MAX_EDGES // 2:  # a vertex's repeats and self-loops must fit its block
        raise MemoryError(f"from_edges takes at most {MAX_EDGES // 2} edges; insert the rest")
    vertex_end = graph.ids.end
    counters = Buffer(cython.sizeof(cython.int), True)
    pointers = Buffer(cython.sizeof(cython.p_int), True)
    with cython.nogil:
        graph.reserve(0)
        degrees = cython.cast(cython.p_int, counters.reserve(vertex_end, 0))
        for i in range(2 * count):
            degrees[ends[i]] += 1
        graph.adjacency.lay_out(vertex_end, degrees)
        cursors = cython.cast(cython.pp_int, pointers.reserve(vertex_end, 0))
        _fill(graph.adjacency, vertex_end, ends, count, cursors)
    return 0


def _fill(
    graph: Adjacency,
    vertex_end: cython.int,
    ends: cython.p_int,
    count: cython.Py_ssize_t,
    cursors: cython.pp_int,
) -> None:
    """List every neighbour as an earlier one; the decomposition sorts them out."""
    for v in range(1, vertex_end):
        cursors[v] = earlier(graph.arena, graph.vertices + v)
    for i in range(2 * count):
        if i + 64 < 2 * count:
            prefetch(cursors + ends[i + 64])
            prefetch(cursors[ends[i + 32]])
        cursors[ends[i]][0] = ends[i ^ 1]
        cursors[ends[i]] += 1
    for v in range(1, vertex_end):
        graph.vertices[v].earlier_degree = cursors[v] - earlier(graph.arena, graph.vertices + v)


def _drop_repeats(graph: Adjacency, vertex_end: cython.int, seen_from: cython.p_int) -> None:
    total: cython.Py_ssize_t = 0
    for v in range(1, vertex_end):
        neighbours = earlier(graph.arena, graph.vertices + v)
        seen_from[v] = v  # so that a self-loop counts as a repeat
        kept: cython.int = 0
        for i in range(graph.vertices[v].earlier_degree):
            w = neighbours[i]
            if seen_from[w] != v:
                seen_from[w] = v
                neighbours[kept] = w
                kept += 1
        graph.vertices[v].earlier_degree = kept
        total += kept
    graph.edge_count = total // 2
