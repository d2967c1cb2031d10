"""A check of every invariant of the graph, from scratch.

A vertex's *mcd*, `max_core_degree`, is the number of its neighbours whose core is at least its own.
Its *deg+*, `remaining_degree`, is the number of its neighbours that come later in the k-order. O_k
is the stretch of that order with the vertices of core k. cores/__init__.py has all these terms.

Together the invariants prove the cores exact. If mcd >= core at every vertex, no core is too high.
If there is an order with deg+ <= core at every vertex, none is too low.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import degree, has_later, later, neighbour_at
from cython.cimports.maintainer.cores._order import GROUP, HIGH_CORE, precedes
from cython.cimports.maintainer.graph._graph import Graph
from cython.cimports.maintainer.ids._id_columns import to_object
from cython.cimports.maintainer.rings._parts import region_of, tree_of
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._platform import other_end

from maintainer.values.errors import InvariantError


def check(graph: Graph) -> None:
    """Raise InvariantError unless the neighbour lists, cores, k-order and rings are all right."""
    _check_order(graph)
    buffer = Buffer(cython.sizeof(cython.int))
    # For each vertex, the last vertex whose list held it. This finds repeated edges.
    seen_from = cython.cast(cython.p_int, buffer.reserve(graph.ids.end, keep=0))
    earlier_total: cython.Py_ssize_t = 0
    later_total: cython.Py_ssize_t = 0
    for v in range(1, graph.ids.end):
        vertex = graph.adjacency.vertices + v
        if degree(vertex):
            _check_vertex(graph, v, seen_from)
        elif graph.order.core[v] or vertex.max_core_degree:
            raise InvariantError("a vertex without edges has a core")
        if graph.order.core[v] >= HIGH_CORE:  # a ceiling bounds the high cores in a GROUP
            is_covered = graph.order.core[v] <= graph.order.ceilings[v // GROUP]
            _require(graph, is_covered, v, "is under its ceiling")
        earlier_total += vertex.earlier_degree
        later_total += vertex.remaining_degree
    if not earlier_total == later_total == graph.adjacency.edge_count:
        raise InvariantError("the neighbour lists and the edge count disagree")
    if graph.has_rings:
        _check_rings(graph)


def _check_rings(graph: Graph) -> None:
    """Check that the parts are the K-core's connected components, and that the right ones have ids.

    K is the core that was chosen for rings. The parts are its components if they cover the K-core,
    each is connected, and no edge of the K-core leaves one.

    A part may be divided into *regions*, each with its own spanning tree. An edge between two
    regions is a *crossing*. rings/__init__.py has all these terms.
    """
    parts = graph.rings.parts
    listed: cython.Py_ssize_t = 0
    rings: cython.Py_ssize_t = 0
    crossings: cython.Py_ssize_t = 0
    for slot in range(1, parts.part_end):
        part, number = parts.slots[slot], graph.rings.rings[slot].number
        size: cython.longlong = 0
        edges: cython.longlong = 0
        v = part.first if part.size else 0
        while v:
            crossings += _check_member(graph, v, slot)
            size += 1
            edges += graph.adjacency.vertices[v].remaining_degree
            v = parts.members[v].next
        if (size, edges) != (part.size, part.edges):
            raise InvariantError(f"ring {number} has the wrong size or number of edges")
        if part.home:  # only a part that has been divided into regions has a home region
            parts.regions.forget_stamps()
            if parts.regions.reach(region_of(parts, part.first), part.size + 1) != part.size:
                raise InvariantError(f"the regions of ring {number} are not all joined")
        if graph.rings.is_large_enough(slot) != (number != 0):
            raise InvariantError("a part has an id though it is too small, or lacks one")
        if number:
            rings += 1
        listed += size
    if rings != graph.rings.count or crossings != parts.regions.crossing_count:
        raise InvariantError("the rings, or the edges between their regions, are miscounted")
    for k in range(parts.k, graph.order.max_core() + 1):
        listed -= graph.order.shells[k].size
    if listed:
        raise InvariantError("the rings do not cover the K-core")


def _check_member(graph: Graph, v: cython.int, slot: cython.int) -> cython.int:
    """Check a member's place in its tree, and return how many of its later edges are crossings.

    A member's parent must be a neighbour in the same region, with a lower rank. Ranks then fall all
    the way to the root, so the parents cannot form a cycle.
    """
    parts, members = graph.rings.parts, graph.rings.parts.members
    vertex = graph.adjacency.vertices + v
    parent, region = members[v].parent, region_of(parts, v)
    _require(graph, members[v].part == slot and graph.order.core[v] >= parts.k, v, "is a member")
    if parent:
        is_lower = (members[parent].rank, parent) < (members[v].rank, v)
        shares_region = members[parent].part == slot and region_of(parts, parent) == region
        is_sound = is_lower and shares_region and graph.has_edge(v, parent)
        _require(graph, is_sound, v, "has as parent a lower-ranked neighbour in its region")
    else:
        tree = tree_of(parts, v)
        _require(graph, tree.root == v and tree.root_count == 1, v, "is the only root")
    crossings: cython.int = 0
    for i in range(vertex.remaining_degree):
        w = later(graph.adjacency.arena, vertex)[i]
        _require(graph, members[w].part == slot, v, "shares a part with its neighbours")
        if region_of(parts, w) != region:
            # A crossing is stored as two ends, each of which names its own vertex's region.
            end, ends = parts.regions.find(v, w), parts.regions.ends
            is_listed = end != 0 and ends[end].region == region
            is_listed = is_listed and ends[other_end(end)].region == region_of(parts, w)
            _require(graph, is_listed, v, "has its crossings listed")
            crossings += 1
    return crossings


def _check_order(graph: Graph) -> cython.int:
    """Check that each O_k is a sound list of just the vertices of core k, with rising labels."""
    core, vertices = graph.order.core, graph.adjacency.vertices
    listed: cython.int = 0
    for k in range(1, graph.order.max_core() + 1):
        shell = graph.order.shells[k]
        previous: cython.int = 0
        size: cython.int = 0
        v = shell.first
        while v:
            _require(graph, graph.order.core[v] == k, v, "is in the list of its core")
            _require(graph, graph.order.links[v].previous == previous, v, "is linked both ways")
            rises = previous == 0 or not precedes(core, vertices, v, previous)
            _require(graph, rises, v, "has a higher label than the vertex before it")
            previous, v = v, graph.order.links[v].next
            size += 1
        if shell.last != previous or shell.size != size:
            raise InvariantError(f"O_{k} has the wrong end or size")
        listed += size
    for v in range(1, graph.ids.end):
        if graph.order.core[v]:
            listed -= 1
    if listed:
        raise InvariantError("the k-order does not list every vertex that has a core")
    return 0


def _check_vertex(graph: Graph, v: cython.int, seen_from: cython.p_int) -> cython.int:
    """Check the id, the neighbour lists, deg+ and mcd of a vertex that has edges."""
    vertices, arena = graph.adjacency.vertices, graph.adjacency.arena
    vertex, k = vertices + v, graph.order.core[v]
    by_id = graph.ids.lookup(graph.ids.name_of(v), create=False)
    _require(graph, by_id == v, v, "is found by its id")
    _require(graph, vertex.visit == 0, v, "has its scratch field `visit` cleared")
    _require(graph, 0 < degree(vertex) <= vertex.capacity, v, "has edges, within its block")
    max_core_degree: cython.int = 0
    seen_from[v] = v
    for i in range(degree(vertex)):
        w = neighbour_at(arena, vertex, i)
        _require(graph, seen_from[w] != v, v, "has no loop or repeated edge")
        seen_from[w] = v
        if graph.order.core[w] >= k:
            max_core_degree += 1
        is_later = i >= vertex.earlier_degree
        comes_later = precedes(graph.order.core, vertices, v, w)
        _require(graph, comes_later == is_later, v, "counts its later neighbours as deg+")
        if not is_later:
            _require(graph, has_later(arena, vertices + w, v), v, "is known to its neighbours")
            found = graph.adjacency.find_earlier(vertex, w)
            _require(graph, found == i, v, "can find its neighbours")
    shortfall: cython.int = max_core_degree - vertex.max_core_degree
    # A removal may leave mcd as a lower bound, and then marks the vertex as `undercounted`.
    is_right: cython.bint = shortfall == 0 or (shortfall > 0 and vertex.undercounted)
    _require(graph, is_right, v, "has the right mcd")
    proves_core: cython.bint = vertex.remaining_degree <= k <= vertex.max_core_degree
    _require(graph, proves_core, v, "has deg+ <= core <= mcd")
    return 0


def _require(graph: Graph, is_true: cython.bint, v: cython.int, claim: str) -> cython.int:
    """Raise InvariantError unless `is_true`. `claim` says what should be true of the vertex `v`."""
    if not is_true:
        name = to_object(graph.ids.name_of(v))
        raise InvariantError(f"it is not true that vertex {name!r} {claim}")
    return 0
