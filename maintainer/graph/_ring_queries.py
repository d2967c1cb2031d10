"""Read-only queries about the live rings.

The caller holds the maintainer's lock. `number` is a ring's id, and a query raises KeyError if no
live ring has it. A *part* is a connected component of the K-core, which is a ring if it is large
enough, and its *slot* is its index in the arrays of parts and of rings.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.maintainer.cores._adjacency import degree, later
from cython.cimports.maintainer.graph._graph import Graph
from cython.cimports.maintainer.graph._queries import has_prefix
from cython.cimports.maintainer.ids._id_columns import to_object

from maintainer.values.answers import Ring, RingPage


def describe(graph: Graph, slot: cython.int) -> Any:
    """Return the `Ring` that sums up the part in a slot."""
    ring, part = graph.rings.rings[slot], graph.rings.parts.slots[slot]
    member = to_object(graph.ids.name_of(part.first))
    return Ring(ring.number, part.size, part.edges, ring.time, member)


def rings(graph: Graph, by_time: cython.bint, prefix: bytes, chosen: slice) -> list[Any]:
    """Return the slice `chosen` of a sorted list of the rings.

    The largest come first, and ties go to the oldest id. With `by_time`, the most recently changed
    come first, and ties go to the newest id. `prefix` is tested on one member of each ring, so it
    suits a prefix that all of a ring's members share, such as their graph's name.
    """
    table = np.empty((4, graph.rings.count), np.int64)
    columns: cython.longlong[:, ::1] = table
    found: cython.Py_ssize_t = 0
    for slot in range(1, graph.rings.parts.part_end):
        ring, part = graph.rings.rings + slot, graph.rings.parts.slots + slot
        if ring.number and has_prefix(graph, part.first, prefix, len(prefix)):
            columns[0, found], columns[1, found] = slot, ring.number
            columns[2, found], columns[3, found] = ring.time, part.size
            found += 1
    slots, numbers, times, ring_sizes = table[:, :found]
    order = np.lexsort((numbers, times))[::-1] if by_time else np.lexsort((numbers, -ring_sizes))
    return [describe(graph, slot) for slot in slots[order[chosen]].tolist()]


def sizes(graph: Graph) -> Any:
    """Return an array with the size of each ring, in no particular order."""
    result = np.zeros(graph.rings.parts.part_end, np.int32)
    each: cython.int[::1] = result
    for slot in range(1, len(each)):
        if graph.rings.rings[slot].number:
            each[slot] = graph.rings.parts.slots[slot].size
    return result[result > 0]


def busiest(graph: Graph, number: cython.longlong, limit: int) -> dict[Any, int]:
    """Return the degrees of a ring's `limit` members of highest degree, by id and highest first.

    A degree also counts the neighbours outside the ring.
    """
    members = _members_of(graph, _slot_of(graph, number))
    vertices: cython.int[::1] = members
    degrees = np.empty(len(members), np.int32)
    each: cython.int[::1] = degrees
    for i in range(len(vertices)):
        each[i] = degree(graph.adjacency.vertices + vertices[i])
    # NumPy's other sorts break ties by the processor's instruction set.
    chosen = np.argsort(-degrees, kind="stable")[:limit].tolist()
    return {to_object(graph.ids.name_of(members[at])): int(degrees[at]) for at in chosen}


def page(graph: Graph, number: cython.longlong, cursor: int, limit: int) -> Any:
    """Return a `RingPage` of at most `limit` of a ring's members, from `cursor` on.

    A vertex's number serves as the cursor. Each edge is on the page of the end that is earlier in
    the k-order.
    """
    slot = _slot_of(graph, number)
    members = _members_of(graph, slot)
    start = int(members.searchsorted(cursor))
    rest = members[start + min(limit, len(members)) :]
    chosen = members[start : len(members) - len(rest)]
    return _page(graph, slot, chosen, cursor=int(rest[0]) if len(rest) else None)


def densest(graph: Graph, number: cython.longlong, limit: int) -> Any:
    """Return a `RingPage` of the `limit` members of a ring that peeling would reach last.

    Their later neighbours are among them, so every edge on the page has both its ends there.
    """
    slot = _slot_of(graph, number)
    members = _members_of(graph, slot)
    if len(members) > limit:
        vertices: cython.int[::1] = members
        table = np.empty((2, len(members)), np.int64)
        places: cython.longlong[:, ::1] = table
        for i in range(len(vertices)):
            places[0, i] = graph.adjacency.vertices[vertices[i]].label
            places[1, i] = graph.order.core[vertices[i]]
        # Sort by core and then by label, but only the members whose core is high enough.
        _labels, cores = table
        high = cores >= np.partition(cores, -limit)[-limit]
        members = members[high][np.lexsort(table[:, high])[-limit:]]
    return _page(graph, slot, members, cursor=None)


def _slot_of(graph: Graph, number: cython.longlong) -> cython.int:
    """Return the slot of the ring with this id, by a scan of all slots, or raise KeyError."""
    for slot in range(1, graph.rings.parts.part_end):
        if number and graph.rings.rings[slot].number == number:
            return slot
    raise KeyError(number)


def _members_of(graph: Graph, slot: cython.int) -> Any:
    """Return an array of a part's vertices, in rising order.

    For a large part, reading every vertex in turn is faster than following the part's list.
    """
    members, size = graph.rings.parts.members, graph.rings.parts.slots[slot].size
    result = np.empty(size + 1, np.int32)
    found: cython.int[::1] = result
    count: cython.Py_ssize_t = 0
    v: cython.int
    if size > graph.ids.end // 32:
        for v in range(1, graph.ids.end):
            if members[v].part == slot:
                found[count] = v
                count += 1
        return result[:size]
    v = graph.rings.parts.slots[slot].first
    for count in range(size):
        found[count], v = v, members[v].next
    return np.sort(result[:size])


def _page(graph: Graph, slot: cython.int, chosen: Any, cursor: Any) -> Any:
    """Return a `RingPage` of the `chosen` members, with their edges to later neighbours."""
    cores, edges = {}, []
    v: cython.int
    for v in chosen.tolist():
        name, record = to_object(graph.ids.name_of(v)), graph.adjacency.vertices + v
        cores[name] = graph.order.core[v]
        for i in range(record.remaining_degree):
            w = later(graph.adjacency.arena, record)[i]
            edges.append((name, to_object(graph.ids.name_of(w))))
    return RingPage(describe(graph, slot), cores, edges, cursor)
