"""Read-only questions about rings."""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer._adjacency import later
from cython.cimports.maintainer._graph import Graph
from cython.cimports.maintainer._id_columns import to_object
from cython.cimports.maintainer._queries import has_prefix

from maintainer.answers import Ring, RingPage


def describe(graph: Graph, slot: cython.int) -> Any:
    ring = graph.rings.forest.rings[slot]
    member = to_object(graph.ids.name_of(ring.root))
    return Ring(ring.number, ring.size, ring.edges, ring.time, member)


def rings(graph: Graph, by_time: cython.bint, prefix: bytes, chosen: slice) -> list[Any]:
    """The largest or the latest first, and then the oldest id."""
    forest = graph.rings.forest
    table = np.empty((3, forest.ring_count), np.int64)
    columns: cython.longlong[:, ::1] = table
    found: cython.Py_ssize_t = 0
    for slot in range(1, forest.ring_end):
        ring = forest.rings + slot
        if ring.number and has_prefix(graph, ring.root, prefix, len(prefix)):
            columns[0, found], columns[1, found] = slot, -ring.number if by_time else ring.number
            columns[2, found] = ~ring.time if by_time else -ring.size
            found += 1
    slots = table[0, np.lexsort(table[1:, :found])[chosen]]
    return [describe(graph, slot) for slot in slots.tolist()]


def sizes(graph: Graph) -> Any:
    result = np.zeros(graph.rings.forest.ring_end, np.int32)
    each: cython.int[::1] = result
    for slot in range(1, len(each)):
        each[slot] = graph.rings.forest.rings[slot].size
    return result[result > 0]


def page(graph: Graph, number: cython.longlong, cursor: int, limit: int) -> Any:
    """Each edge goes with one of its two members. A vertex's number serves as the cursor."""
    slot = _slot_of(graph, number)
    members = _members_of(graph, slot)
    start = int(members.searchsorted(cursor))
    rest = members[start + min(limit, len(members)) :]
    chosen = members[start : len(members) - len(rest)]
    return _page(graph, slot, chosen, int(rest[0]) if len(rest) else None)


def densest(graph: Graph, number: cython.longlong, limit: int) -> Any:
    """The members that peeling would reach last. Their later neighbours are among them."""
    slot = _slot_of(graph, number)
    members = _members_of(graph, slot)
    if len(members) > limit:
        vertices: cython.int[::1] = members
        table = np.empty((2, len(members)), np.int64)
        places: cython.longlong[:, ::1] = table
        for i in range(len(vertices)):
            places[0, i] = graph.adjacency.vertices[vertices[i]].label
            places[1, i] = graph.order.core[vertices[i]]
        high = table[1] >= np.partition(table[1], -limit)[-limit]
        members = members[high][np.lexsort(table[:, high])[-limit:]]
    return _page(graph, slot, members, None)


def _slot_of(graph: Graph, number: cython.longlong) -> cython.int:
    for slot in range(1, graph.rings.forest.ring_end):
        if number and graph.rings.forest.rings[slot].number == number:
            return slot
    raise KeyError(number)


def _members_of(graph: Graph, slot: cython.int) -> Any:
    """In rising order. For a large ring, reading all vertices in a row beats following its list."""
    members, size = graph.rings.forest.members, graph.rings.forest.rings[slot].size
    result = np.empty(size + 1, np.int32)
    found: cython.int[::1] = result
    count: cython.Py_ssize_t = 0
    v: cython.int
    if size > graph.ids.end // 32:
        for v in range(1, graph.ids.end):
            found[count] = v
            count += members[v].ring == slot
        return result[:size]
    v = graph.rings.forest.rings[slot].first
    for count in range(size):
        found[count], v = v, members[v].next
    return np.sort(result[:size])


def _page(graph: Graph, slot: cython.int, chosen: Any, cursor: Any) -> Any:
    cores, edges = {}, []
    v: cython.int
    for v in chosen.tolist():
        name, record = to_object(graph.ids.name_of(v)), graph.adjacency.vertices + v
        cores[name] = graph.order.core[v]
        for i in range(record.remaining_degree):
            w = later(graph.adjacency.arena, record)[i]
            edges.append((name, to_object(graph.ids.name_of(w))))
    return RingPage(describe(graph, slot), cores, edges, cursor)
