"""Read-only queries about the cores and the neighbours of many vertices.

The caller holds the maintainer's lock. Arguments name vertices by number, and results by id.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcmp
from cython.cimports.maintainer.cores._adjacency import degree, earlier, later, neighbour_at
from cython.cimports.maintainer.graph._graph import Graph
from cython.cimports.maintainer.ids._id_columns import IdWriter, to_object
from cython.cimports.maintainer.support._buffer import Buffer, address_of

from maintainer.values.answers import Component, Page
from maintainer.values.columns import Ids


def histogram(graph: Graph, prefix: bytes) -> dict[int, int]:
    """Return the number of vertices at each core, of those whose id starts with `prefix`.

    Cores that no such vertex has are left out. A prefix costs a scan of every vertex.
    """
    size: cython.int = graph.order.max_core() + 1
    counts = np.zeros(size, np.int64)
    count_of = cython.cast(cython.p_longlong, address_of(counts, np.int64, size))
    text: cython.p_char = prefix
    length: cython.int = len(prefix)
    if length:
        with cython.nogil:
            for v in range(1, graph.ids.end):
                if graph.order.core[v] and has_prefix(graph, v, text, length):
                    count_of[graph.order.core[v]] += 1
    else:
        for k in range(size):
            count_of[k] = graph.order.shells[k].size
    return {core: count for core, count in enumerate(counts.tolist()) if count}


def members(
    graph: Graph,
    low: cython.longlong,
    high: cython.longlong,
    prefix: bytes,
    cursor: cython.longlong,
    limit: cython.longlong,
) -> Any:
    """Return a `Page` of the vertices with a core from `low` to `high` and an id with `prefix`.

    The page starts at `cursor` and holds at most `limit` vertices. A vertex keeps its number for as
    long as it has an edge, so that number serves as the cursor.
    """
    ids, cores = IdWriter(), Buffer(cython.sizeof(cython.int))
    text: cython.p_char = prefix
    length: cython.int = len(prefix)
    v: cython.longlong = max(cursor, 1)
    with cython.nogil:
        while v < graph.ids.end:
            core = graph.order.core[v]
            if core and low <= core <= high and has_prefix(graph, v, text, length):
                if ids.count >= limit:
                    break
                cython.cast(cython.p_int, cores.reserve(ids.count + 1, ids.count))[ids.count] = core
                ids.append(graph.ids.name_of(v))
            v += 1
    next_cursor = v if v < graph.ids.end else None
    return Page(Ids(*ids.finish()), cores.as_array(np.int32, ids.count), next_cursor)


def component(graph: Graph, start: cython.int, k: cython.longlong, limit: cython.longlong) -> Any:
    """Return the `Component` of the k-core around `start`, found by a breadth-first search.

    It is cut short at `limit` vertices and at `limit` edges. It is empty if `start` is not in the
    k-core.
    """
    vertices, arena, core = graph.adjacency.vertices, graph.adjacency.arena, graph.order.core
    if core[start] == 0 or core[start] < k:
        return Component({}, [], truncated=False)
    names = {start: to_object(graph.ids.name_of(start))}
    queue = [start]
    truncated = False
    v: cython.int
    for v in queue:
        for i in range(degree(vertices + v)):
            w = neighbour_at(arena, vertices + v, i)
            if core[w] >= k and w not in names:
                if len(queue) >= limit:
                    truncated = True
                    break
                names[w] = to_object(graph.ids.name_of(w))
                queue.append(w)
        if truncated:
            break

    edges = []
    for v in queue:
        for i in range(vertices[v].remaining_degree):
            w = later(arena, vertices + v)[i]
            if w in names:
                edges.append((names[v], names[w]))
        if len(edges) > limit:
            truncated = True
            break
    return Component({names[v]: core[v] for v in queue}, edges[:limit], truncated)


def neighbours(graph: Graph, v: cython.int, limit: cython.Py_ssize_t) -> list[Any]:
    """Return the ids of at most `limit` neighbours of a vertex."""
    record, arena = graph.adjacency.vertices + v, graph.adjacency.arena
    return [
        to_object(graph.ids.name_of(neighbour_at(arena, record, i)))
        for i in range(min(degree(record), limit))
    ]


def corona(graph: Graph, k: cython.longlong) -> set[Any]:
    """Return the ids of the vertices in the k-core that have exactly `k` neighbours in it.

    A higher core would mean more than `k` such neighbours, so only the vertices of core `k` are
    read.
    """
    found = set()
    v = graph.order.shells[k].first if 0 < k <= graph.order.max_core() else 0
    while v:
        record = graph.adjacency.vertices + v
        neighbours = earlier(graph.adjacency.arena, record)
        peers = graph.order.count_core(neighbours, record.earlier_degree, k)
        if peers + record.remaining_degree == k:
            found.add(to_object(graph.ids.name_of(v)))
        v = graph.order.links[v].next
    return found


def k_order(graph: Graph) -> list[Any]:
    """Return the id of every vertex that has an edge, in the k-order."""
    order = []
    for k in range(1, graph.order.max_core() + 1):
        v = graph.order.shells[k].first
        while v:
            order.append(to_object(graph.ids.name_of(v)))
            v = graph.order.links[v].next
    return order


def has_prefix(
    graph: Graph, vertex: cython.int, prefix: cython.p_char, length: cython.int
) -> cython.bint:
    """Return whether a vertex's id is a string that starts with the `length` bytes of `prefix`.

    An empty prefix matches every id, integers included.
    """
    if length == 0:
        return True
    name = graph.ids.name_of(vertex)
    return name.length >= length and memcmp(name.text, prefix, length) == 0
