"""Prefetches for coming events. It changes nothing, so a wrong guess is harmless.

An event is a chain of dependent cache misses: its ends, and then their lists. Following the chain
further, to the neighbours that a search would read, costs as much as it saves.
"""

import cython
from cython.cimports.maintainer.cores._adjacency import MAX_UNINDEXED, earlier, later
from cython.cimports.maintainer.cores._order import precedes
from cython.cimports.maintainer.graph._graph import Graph
from cython.cimports.maintainer.support._platform import prefetch


def fetch_ends(graph: Graph, u: cython.int, v: cython.int) -> None:
    prefetch(graph.adjacency.vertices + u)
    prefetch(graph.adjacency.vertices + v)
    prefetch(graph.order.core + u)
    prefetch(graph.order.core + v)
    if graph.has_rings:
        prefetch(graph.rings.parts.members + u)
        prefetch(graph.rings.parts.members + v)


def fetch_lists(graph: Graph, u: cython.int, v: cython.int, inserts: cython.bint) -> None:
    arena, vertices, core = graph.adjacency.arena, graph.adjacency.vertices, graph.order.core
    root = u if precedes(core, vertices, u, v) else v
    first, second = vertices + root, vertices + (u ^ v ^ root)
    prefetch(later(arena, first) - 1)
    prefetch(later(arena, first) + (first.remaining_degree >> 1))
    prefetch(later(arena, first) + first.remaining_degree - 1)
    prefetch(earlier(arena, second) + second.earlier_degree)
    if second.capacity > MAX_UNINDEXED:
        graph.adjacency.prefetch_index(second, root)
    elif not inserts:
        prefetch(earlier(arena, second) + max(second.earlier_degree - 16, 0))

    if core[root] == (first.remaining_degree if inserts else first.max_core_degree):  # no slack
        prefetch(graph.order.links + root)
        if not inserts:
            prefetch(earlier(arena, first) + first.earlier_degree)
            prefetch(earlier(arena, first) + max(first.earlier_degree - 16, 0))
            prefetch(earlier(arena, first) + max(first.earlier_degree - 32, 0))
