"""Puts the live rings in order by their facts. The caller holds the maintainer's lock."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memchr
from cython.cimports.maintainer.batches._ring_ranking import LONGEST_TYPE
from cython.cimports.maintainer.edges._ignore import Matcher
from cython.cimports.maintainer.graph._graph import Graph
from cython.cimports.maintainer.graph._queries import has_prefix
from cython.cimports.maintainer.graph._ring_queries import describe
from cython.cimports.maintainer.ids._types import without_graph

from maintainer.values.answers import RingFacts


def rank(graph: Graph, scoped: cython.bint, choice: Any, watch: Any, page: slice) -> Any:
    """Return the `RingFacts` of one page of the rings that a `RingChoice` picks, and their total.

    Members are only read for the rings on the page, unless the order is by `watched`.
    """
    matcher: Matcher = watch._matcher if watch else None
    prefix: bytes = choice.prefix.encode()
    table = np.empty((5, graph.rings.count), np.int64)
    columns: cython.longlong[:, ::1] = table
    found: cython.Py_ssize_t = 0
    for slot in range(1, graph.rings.parts.part_end):
        ring, part = graph.rings.rings + slot, graph.rings.parts.slots + slot
        if ring.number and has_prefix(graph, part.first, prefix, len(prefix)):
            columns[0, found], columns[1, found], columns[2, found] = slot, ring.number, ring.time
            columns[3, found], columns[4, found] = part.size, part.edges
            found += 1
    table = table[:, :found]
    is_chosen = (table[3] >= choice.min_size) & ~np.isin(table[1], list(choice.without))
    if choice.among is not None:
        is_chosen &= np.isin(table[1], list(choice.among))
    slots, numbers, times, sizes, edges = table[:, is_chosen]

    keys = {"size": sizes, "density": edges / sizes, "changed": times}.get(choice.by)
    if keys is None:
        keys = np.array([_count_watched(graph, own, matcher, scoped) for own in slots.tolist()])
    ties = (numbers,) if choice.by == "changed" else (-numbers, sizes)  # the oldest id comes first
    rising = np.lexsort((*ties, keys))
    facts = []
    for own in slots[rising if choice.ascending else rising[::-1]][page].tolist():
        watched = _count_watched(graph, own, matcher, scoped)
        facts.append(RingFacts(describe(graph, own), _count_types(graph, own, scoped), watched))
    return facts, len(slots)


def _count_watched(
    graph: Graph, slot: cython.int, watch: Matcher | None, scoped: cython.bint
) -> cython.int:
    if watch is None:
        return 0
    count: cython.int = 0
    v = graph.rings.parts.slots[slot].first
    while v:
        count += watch.matches(graph.ids.name_of(v), scoped) != 0
        v = graph.rings.parts.members[v].next
    return count


def _count_types(graph: Graph, slot: cython.int, scoped: cython.bint) -> dict[str, int]:
    counts: dict[bytes, int] = {}
    v = graph.rings.parts.slots[slot].first
    while v:
        name, kind = graph.ids.name_of(v), b""
        if scoped:
            name = without_graph(name)
        if name.length > 0:
            if colon := memchr(name.text, ord(":"), min(name.length, LONGEST_TYPE + 1)):
                kind = name.text[: cython.cast(cython.p_const_char, colon) - name.text]
        counts[kind] = counts.get(kind, 0) + 1
        v = graph.rings.parts.members[v].next
    ranked = sorted([(-count, text.decode()) for text, count in counts.items()])
    return {text: -count for count, text in ranked}
