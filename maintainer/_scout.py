"""Prefetches for coming events. It changes nothing, so a wrong guess is harmless.

An event is a chain of dependent cache misses: its ends, and then their lists. Following the chain
further, to the neighbours that a search would read, costs as much as it saves.
"""

import cython
from cython.cimports.maintainer._adjacency import HUB_CAPACITY, earlier, later
from cython.cimports.maintainer._graph import Graph
from cython.cimports.maintainer._ledger import edge_key, high_end, low_end
from cython.cimports.maintainer._order import precedes
from cython.cimports.maintainer._platform import prefetch
from cython.cimports.maintainer._scout import STRIDE


def fetch_ends(graph: Graph, u: cython.int, v: cython.int) -> None:
    prefetch(graph.adjacency.vertices + u)
    prefetch(graph.adjacency.vertices + v)
    prefetch(graph.order.core + u)
    prefetch(graph.order.core + v)
    if graph.has_ledger:
        home = graph.ledger.home(edge_key(u, v))
        prefetch(home)
        prefetch(home + 3)  # a probe often runs into the next cache line


def fetch_lists(graph: Graph, u: cython.int, v: cython.int, inserts: cython.bint) -> None:
    arena, vertices, core = graph.adjacency.arena, graph.adjacency.vertices, graph.order.core
    root = u if precedes(core, vertices, u, v) else v
    first, second = vertices + root, vertices + (u ^ v ^ root)
    prefetch(later(arena, first) - 1)
    prefetch(later(arena, first) + (first.remaining_degree >> 1))
    prefetch(later(arena, first) + first.remaining_degree - 1)
    prefetch(earlier(arena, second) + second.earlier_degree)
    if second.capacity > HUB_CAPACITY:
        graph.adjacency.prefetch_index(second, root)
    elif not inserts:
        prefetch(earlier(arena, second) + max(second.earlier_degree - 16, 0))

    if core[root] == (first.remaining_degree if inserts else first.max_core_degree):  # no slack
        prefetch(graph.order.links + root)
        if not inserts:
            prefetch(earlier(arena, first) + first.earlier_degree)
            prefetch(earlier(arena, first) + max(first.earlier_degree - 16, 0))
            prefetch(earlier(arena, first) + max(first.earlier_degree - 32, 0))


def fetch_expiries(graph: Graph) -> None:
    near, far = graph.ledger.ages.upcoming(STRIDE), graph.ledger.ages.upcoming(2 * STRIDE)
    fetch_ends(graph, low_end(far), high_end(far))
    prefetch(graph.ids.keys + low_end(far))
    prefetch(graph.ids.keys + high_end(far))
    fetch_lists(graph, low_end(near), high_end(near), False)
