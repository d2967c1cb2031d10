"""Prefetching of the memory that coming events will read.

An event is a chain of dependent cache misses: first the records of the edge's ends, and then their
neighbour lists. Following the chain further, to the neighbours that a search would read, costs as
much as it saves. A prefetch changes nothing, so a wrong guess is harmless.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import MAX_UNINDEXED, earlier, later
from cython.cimports.maintainer.cores._order import precedes
from cython.cimports.maintainer.graph._graph import Graph
from cython.cimports.maintainer.support._platform import prefetch


def fetch_ends(graph: Graph, u: cython.int, v: cython.int) -> None:
    """Prefetch the records and cores of an edge's two ends, and their places in the rings."""
    prefetch(graph.adjacency.vertices + u)
    prefetch(graph.adjacency.vertices + v)
    prefetch(graph.order.core + u)
    prefetch(graph.order.core + v)
    if graph.has_rings:
        prefetch(graph.rings.parts.members + u)
        prefetch(graph.rings.parts.members + v)


def fetch_lists(graph: Graph, u: cython.int, v: cython.int, inserts: cython.bint) -> None:
    """Prefetch the stretches of the neighbour lists that inserting or removing an edge will read.

    This reads what `fetch_ends` fetches, so it is best called some time after that. The offsets of
    16 and 32 neighbours are one and two cache lines.
    """
    arena, vertices, core = graph.adjacency.arena, graph.adjacency.vertices, graph.order.core
    root = u if precedes(core, vertices, u, v) else v
    first, second = vertices + root, vertices + (u ^ v ^ root)  # the xor gives the other end
    prefetch(later(arena, first) - 1)
    prefetch(later(arena, first) + (first.remaining_degree >> 1))
    prefetch(later(arena, first) + first.remaining_degree - 1)
    prefetch(earlier(arena, second) + second.earlier_degree)
    if second.capacity > MAX_UNINDEXED:
        graph.adjacency.prefetch_index(second, root)
    elif not inserts:
        prefetch(earlier(arena, second) + max(second.earlier_degree - 16, 0))

    # If the earlier end has no slack, an insertion will search from it, or a removal demote it.
    if core[root] == (first.remaining_degree if inserts else first.max_core_degree):
        prefetch(graph.order.links + root)
        if not inserts:
            prefetch(earlier(arena, first) + first.earlier_degree)
            prefetch(earlier(arena, first) + max(first.earlier_degree - 16, 0))
            prefetch(earlier(arena, first) + max(first.earlier_degree - 32, 0))
