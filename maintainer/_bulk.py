"""Whole graphs at once: filling an empty graph, and copying a graph's edges out."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.maintainer._adjacency import MAX_EDGES, Adjacency, earlier, later
from cython.cimports.maintainer._buffer import Buffer, address_of
from cython.cimports.maintainer._graph import Graph
from cython.cimports.maintainer._id_columns import Id, IdColumn, IdWriter, view
from cython.cimports.maintainer._ledger import edge_key, high_end, low_end
from cython.cimports.maintainer._platform import prefetch
from cython.cimports.maintainer._vertex_ids import VertexIds

from maintainer.image import GraphImage


def load_edges(graph: Graph, ids: Any) -> None:
    """Fill an empty graph from a column with two ids for each edge."""
    column = view(ids)
    count: cython.Py_ssize_t = len(ids)
    buffer = Buffer(cython.sizeof(cython.int), True)
    ends = cython.cast(cython.p_int, buffer.reserve(count, 0))
    _number(graph.ids, cython.address(column), count, ends)
    _build(graph, ends, count // 2)


def load_image(graph: Graph, image: Any) -> None:
    """Fill an empty graph from an image, which is not trusted."""
    count: cython.Py_ssize_t = len(image.edges)
    if count and not 0 <= image.edges.min() <= image.edges.max() < len(image.ids):
        raise ValueError("an edge names a vertex that is not listed")
    image = image.compact()
    column = view(image.ids)
    id_count: cython.Py_ssize_t = len(image.ids)
    buffer = Buffer(cython.sizeof(cython.int))
    vertices = cython.cast(cython.p_int, buffer.reserve(id_count, 0))
    with cython.nogil:
        graph.ids.lookup_all(cython.address(column), 0, id_count, vertices, True)
    edges = image.edges + np.int32(1)  # distinct ids were numbered in order, from 1
    ends = cython.cast(cython.p_int, address_of(edges, np.int32, 2 * count))
    if graph.ids.count != id_count:
        raise ValueError("a vertex is listed twice")
    _build(graph, ends, count)
    if graph.adjacency.edge_count != count:
        raise ValueError("an edge is listed twice, or is a self-loop")
    if graph.has_ledger:
        seen = np.zeros(count, np.int64) if image.seen is None else image.seen
        counts = np.ones(count, np.int64) if image.counts is None else image.counts
        its_time = cython.cast(cython.p_longlong, address_of(seen, np.int64, count))
        its_count = cython.cast(cython.p_longlong, address_of(counts, np.int64, count))
        with cython.nogil:
            graph.ledger.reserve(count)
            for i in range(count):
                if i + 8 < count:
                    prefetch(graph.ledger.home(edge_key(ends[2 * i + 16], ends[2 * i + 17])))
                graph.ledger.record(
                    edge_key(ends[2 * i], ends[2 * i + 1]), its_time[i], its_count[i]
                )


def image_words(graph: Graph) -> int:
    """How many int64s `copy_image` needs for the edges."""
    return graph.adjacency.edge_count * (3 if graph.has_ledger else 1)


def copy_image(graph: Graph, room: Any) -> Any:
    """Copy ids and edges as fast as possible. Free vertices stay in, as ids that no edge names."""
    count = graph.adjacency.edge_count
    if room is None or len(room) < image_words(graph):
        room = np.empty(image_words(graph), np.int64)
    edges = room[:count].view(np.int32).reshape(count, 2)
    ends = cython.cast(cython.p_int, address_of(edges, np.int32, 2 * count))
    notes = room[count : image_words(graph)].reshape(2, count if graph.has_ledger else 0)
    seen = cython.cast(cython.p_longlong, address_of(notes, np.int64, notes.size))
    ids = IdWriter(graph.ids.end)
    i: cython.Py_ssize_t = 0
    with cython.nogil:
        for v in range(graph.ids.end):
            ids.append(graph.ids.name_of(v) if graph.order.core[v] else Id(0, cython.NULL, -1))
        if graph.has_ledger:
            entry = graph.ledger.entries
            while i < count:  # an empty entry is written over, which is cheaper than a branch
                ends[2 * i], ends[2 * i + 1] = low_end(entry.edge), high_end(entry.edge)
                seen[i], seen[count + i] = entry.seen, entry.count
                i += entry.edge != 0
                entry += 1
        else:
            vertices, arena = graph.adjacency.vertices, graph.adjacency.arena
            for v in range(1, graph.ids.end):
                prefetch(later(arena, vertices + min(v + 16, graph.ids.end - 1)))
                neighbours = later(arena, vertices + v)
                for i in range(vertices[v].remaining_degree):
                    ends[2 * i], ends[2 * i + 1] = v, neighbours[i]
                ends += 2 * vertices[v].remaining_degree
    return GraphImage(
        ids.finish(),
        edges,
        seen=notes[0] if graph.ledger.timed else None,
        counts=notes[1] if graph.ledger.counted else None,
    )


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
    if count > MAX_EDGES // 2:
        raise MemoryError(f"a bulk load takes at most {MAX_EDGES // 2} edges")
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
        memset(degrees, 0, vertex_end * cython.sizeof(cython.int))
        _drop_repeats(graph.adjacency, vertex_end, degrees)
        if graph.adjacency.edge_count < count - count // 8:
            graph.adjacency.repack()
        graph.decomposition.run(vertex_end)
        for v in range(1, vertex_end):
            graph.forget_if_isolated(v)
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
