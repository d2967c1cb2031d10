"""Bulk loading: all the edges are put in an empty graph, and its cores are then computed once."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer.cores._adjacency import MAX_EDGES, Adjacency, earlier
from cython.cimports.maintainer.edges._edge_source import EdgeSource
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.edges._notes import Note
from cython.cimports.maintainer.edges._source import NO_ORIGIN
from cython.cimports.maintainer.ids._id_columns import IdColumn, view
from cython.cimports.maintainer.ids._vertex_ids import VertexIds
from cython.cimports.maintainer.support._buffer import Buffer, address_of
from cython.cimports.maintainer.support._platform import other_end, prefetch

from maintainer.values.columns import Events, Ids


def load_edges(edges: Edges, ids: Any, times: Any) -> None:
    """Fill an empty graph, which has one source and no hubs yet, and compute its cores.

    `ids` is an `Ids` column with two ids for each edge, or an iterable of such columns. `times` has
    a time for each edge, or is None. Edges with an end on the ignore list are left out.
    """
    graph = edges.graph
    buffer = Buffer(cython.sizeof(cython.int), huge=True)
    whole = isinstance(ids, Ids)
    count: cython.Py_ssize_t = 0
    ends = cython.cast(cython.p_int, buffer.reserve(0, keep=0))
    for chunk in [ids] if whole else ids:
        chunk.validate()
        if edges.ignored:
            zeros = np.zeros(len(chunk) // 2, np.int64)
            inserts = Events(zeros.astype(np.uint8), chunk, zeros)
            ignored = edges.ignored.ignored_edges(inserts, edges.rules.scoped)
            chunk = inserts.with_self_loops(ignored).ends
        column = view(chunk)
        more: cython.Py_ssize_t = len(chunk)
        ends = cython.cast(cython.p_int, buffer.reserve(2 * count + more, 2 * count))
        if whole:
            _number(graph.ids, cython.address(column), more, ends)
        else:
            with cython.nogil:
                graph.ids.lookup_all(cython.address(column), 0, more, ends + 2 * count, create=True)
        count += more // 2
    _build(edges, ends, count)
    note_edges(edges.sources[0], ends, count, times, counts=None, origins=None)
    buffer.release()
    decompose(edges, count)


def note_edges(
    source: EdgeSource,
    ends: cython.p_int,
    count: cython.Py_ssize_t,
    seen: Any,
    counts: Any,
    origins: Any,
) -> cython.Py_ssize_t:
    """Store the times, counts and origins of `count` edges in a source. Any column may be None.

    Return how many of the edges were new to the source, which leaves out self-loops. A source that
    stores nothing of its own for an edge cannot tell, so all are taken to be new.
    """
    if not source.has_notes():
        return count
    its_time, its_count = _optional(seen, count), _optional(counts, count)
    its_origin = _optional(origins, count)
    new: cython.Py_ssize_t = 0
    with cython.nogil:
        source.notes.table.foresee(source.notes.table.count + count)
        for i in range(count):
            if i + 8 < count:  # prefetch for the edge 8 places ahead
                source.notes.fetch(ends[2 * i + 16], ends[2 * i + 17])
            if ends[2 * i] != ends[2 * i + 1]:
                note = Note(
                    its_time[i] if its_time else 0,
                    its_count[i] if its_count else 1,
                    its_origin[i] if its_origin else NO_ORIGIN,
                )
                new += source.load(ends[2 * i], ends[2 * i + 1], note)
    return new


def _optional(column: Any, count: cython.Py_ssize_t) -> cython.p_longlong:
    """Return the address of an int64 column, or NULL for None."""
    if column is None:
        return cython.NULL
    return cython.cast(cython.p_longlong, address_of(column, np.int64, count))


def decompose(edges: Edges, listed: cython.Py_ssize_t) -> cython.int:
    """Compute the cores and the k-order of a graph whose neighbour lists have just been filled.

    Each of the `listed` edges must be among the earlier neighbours of both its ends. Repeats and
    self-loops are dropped, and vertices that are left with no edge are forgotten.
    """
    graph = edges.graph
    buffer = Buffer(cython.sizeof(cython.int), huge=True)
    vertex_end = graph.ids.end
    with cython.nogil:
        marks = cython.cast(cython.p_int, buffer.reserve(vertex_end, keep=0))
        _drop_repeats(graph.adjacency, vertex_end, marks)
        buffer.release()
        if graph.adjacency.edge_count < listed - listed // 8:
            graph.adjacency.repack()
        graph.decomposition.run(vertex_end)
        for v in range(1, vertex_end):
            if not graph.order.core[v]:
                edges.live.forget_if_isolated(v)
    return 0


def _number(
    ids: VertexIds, column: cython.pointer[IdColumn], count: cython.Py_ssize_t, ends: cython.p_int
) -> cython.int:
    """Add `count` ids to an empty table, and write their vertex numbers to `ends`.

    If all are small integers, they are numbered through an array, so each distinct one is hashed
    only once.
    """
    buffer = Buffer(cython.sizeof(cython.int), huge=True)
    distinct = Buffer(cython.sizeof(cython.longlong), huge=True)
    with cython.nogil:
        # The OR of the ids is at least the highest, and is negative if any of them is.
        bits: cython.longlong = -1 if column.lengths else 0
        for i in range(count):
            bits |= column.keys[i]
        if not 0 <= bits < 2 * count:
            return ids.lookup_all(column, 0, count, ends, create=True)
        vertex_of = cython.cast(cython.p_int, buffer.reserve(bits + 1, keep=0))
        for i in range(count):
            vertex_of[column.keys[i]] = 1
        keys = cython.cast(cython.p_longlong, distinct.reserve(min(bits + 1, count), keep=0))
        found: cython.Py_ssize_t = 0
        for key in range(bits + 1):
            if vertex_of[key]:
                keys[found] = key
                found += 1
                vertex_of[key] = found  # an empty table numbers its ids from 1, in order
        present = IdColumn(keys, lengths=cython.NULL, text=cython.NULL)
        ids.lookup_all(cython.address(present), 0, found, ends, create=True)
        for i in range(count):
            ends[i] = vertex_of[column.keys[i]]
    return 0


def _build(edges: Edges, ends: cython.p_int, count: cython.Py_ssize_t) -> cython.int:
    """Give each vertex a neighbour list of the right size, and fill it from `count` edges."""
    if count > MAX_EDGES // 2:  # a vertex's repeats and self-loops must fit its block
        raise MemoryError(f"from_edges takes at most {MAX_EDGES // 2} edges; insert the rest")
    graph = edges.graph
    vertex_end = graph.ids.end
    counters = Buffer(cython.sizeof(cython.int), huge=True)
    pointers = Buffer(cython.sizeof(cython.p_int), huge=True)
    with cython.nogil:
        edges.reserve(0)
        degrees = cython.cast(cython.p_int, counters.reserve(vertex_end, keep=0))
        for i in range(2 * count):
            degrees[ends[i]] += 1
        graph.adjacency.lay_out(vertex_end, degrees)
        cursors = cython.cast(cython.pp_int, pointers.reserve(vertex_end, keep=0))
        _fill(graph.adjacency, vertex_end, ends, count, cursors)
    return 0


def _fill(
    graph: Adjacency,
    vertex_end: cython.int,
    ends: cython.p_int,
    count: cython.Py_ssize_t,
    cursors: cython.pp_int,
) -> None:
    """List every neighbour as an earlier one. The decomposition finds which are really later.

    `cursors` is scratch space for the next free place in each vertex's list.
    """
    for v in range(1, vertex_end):
        cursors[v] = earlier(graph.arena, graph.vertices + v)
    for i in range(2 * count):
        if i + 64 < 2 * count:
            prefetch(cursors + ends[i + 64])
            prefetch(cursors[ends[i + 32]])
        cursors[ends[i]][0] = ends[other_end(i)]
        cursors[ends[i]] += 1
    for v in range(1, vertex_end):
        graph.vertices[v].earlier_degree = cursors[v] - earlier(graph.arena, graph.vertices + v)


def _drop_repeats(graph: Adjacency, vertex_end: cython.int, seen_from: cython.p_int) -> None:
    """Remove repeats and self-loops from every neighbour list, and set the graph's edge count.

    `seen_from` is zeroed scratch space. For each vertex, it holds the last one to have listed it.
    """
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
