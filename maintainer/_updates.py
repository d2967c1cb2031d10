"""The maintainer's updates: the first of its three layers, which holds the graph and its lock."""

import sys
from collections.abc import Sequence
from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.ref import Py_INCREF
from cython.cimports.cpython.tuple import PyTuple_SET_ITEM
from cython.cimports.maintainer.batches._results import Results
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.edges._source import INSERT, NO_ORIGIN, REMOVE, REMOVE_VERTEX
from cython.cimports.maintainer.graph._prefetch import fetch_lists
from cython.cimports.maintainer.ids._id_columns import Id, from_object, to_object
from cython.cimports.maintainer.support._lock import Lock
from cython.cimports.maintainer.support._platform import new_tuple, prefetch

from maintainer.batches import _bulk, _rule_change
from maintainer.batches._batch import Batch
from maintainer.edges.ignore_list import IgnoreList
from maintainer.storage._copier import Copier
from maintainer.storage._loader import Loader
from maintainer.values._pairs import edge_ends
from maintainer.values.answers import Applied
from maintainer.values.columns import (
    AnyId,
    Changes,
    Column,
    CoreChange,
    Events,
    Ids,
    Op,
    Whole,
    whole,
)
from maintainer.values.ring_changes import NO_RING_CHANGES, RingChanges
from maintainer.values.rules import Rules

MAX_CORE = (1 << 16) - 1

_PLAIN = Rules()
_NOTHING_IGNORED = IgnoreList()


class Updates:
    def __cinit__(self) -> None:
        self.lock = Lock()
        self._edges = Edges(_PLAIN, 62)
        self.graph = self._edges.graph
        self.ignored = _NOTHING_IGNORED
        self.matcher: Any = None
        self.last_ring_changes = NO_RING_CHANGES

    def _start(self, rules: Rules, label_bits: int = 62) -> None:
        with self.lock:
            self._edges = Edges(rules, label_bits)
            self.graph = self._edges.graph

    def _ignore_from_now(self, ignored: IgnoreList) -> None:
        self.ignored, self.matcher = ignored, ignored._matcher if ignored else None

    def _load_edges(self, ends: Any, times: Column | None) -> None:
        _bulk.load_edges(self._edges, ends, times)

    def _loader(self, header: Any) -> Any:
        return Loader(self._edges, header)

    def _copier(self, note: bytes) -> Any:
        with self.lock:
            return Copier(self._edges, note, self.ignored.patterns)

    def _locked(self, call: Any) -> Any:
        with self.lock:
            return call()

    def _change_rules(
        self, rules: Rules, removed: Ids, time: int, cutoff: int | None, graces: Sequence[int]
    ) -> Applied:
        with self.lock:
            applied = _rule_change.change_rules(self._edges, rules, removed, time, cutoff, graces)
            self.last_ring_changes = applied.rings
            return applied

    @property
    def rules(self) -> Rules:
        return self._edges.rules

    @property
    def ignore(self) -> IgnoreList:
        return self.ignored

    @property
    def ring_changes(self) -> RingChanges:
        """What the latest update did to the rings."""
        return self.last_ring_changes

    def track_rings(self, k: Whole, time: int = 0) -> RingChanges:
        """From now on, keep the connected parts of the k-core as rings; 0 stops that.

        Any rings of another k dissolve, and those that the graph already has are formed.
        """
        if not 0 <= (core := whole(k)) <= MAX_CORE:
            raise ValueError(f"k must be from 0 to {MAX_CORE}, not {k}")
        with self.lock:
            self.last_ring_changes = _rule_change.track_rings(self._edges, core, time)
            return self.last_ring_changes

    def insert_edge(self, u: AnyId, v: AnyId) -> list[CoreChange]:
        """Add an edge and return V*."""
        return self._apply_one(INSERT, u, v)

    def remove_edge(self, u: AnyId, v: AnyId) -> list[CoreChange]:
        """Remove an edge and return V*."""
        return self._apply_one(REMOVE, u, v)

    def remove_vertex(self, vertex: AnyId) -> list[CoreChange]:
        """Remove all of a vertex's edges, and return the net change of each core."""
        return self._apply_one(REMOVE_VERTEX, vertex, vertex)

    def insert_edges(self, edges: Any) -> Changes:
        """Add an (n, 2) array or pairs of ids, in order, and return every V*."""
        return self.apply(_all_alike(Op.INSERT, edges)).changes

    def remove_edges(self, edges: Any) -> Changes:
        """Remove an (n, 2) array or pairs of ids, in order, and return every V*."""
        return self.apply(_all_alike(Op.REMOVE, edges)).changes

    def apply(
        self,
        events: Events,
        cutoffs: Column | None = None,
        max_changes: int = sys.maxsize,
        *,
        groups: Column | None = None,
        graces: Sequence[int] = (),
    ) -> Applied:
        """Run mixed events in order.

        On a timed graph, edges last seen at or before `cutoffs[i]` expire before event `i`, and
        an insert that old is late. An expiry's `time` is when its edge was last seen. With
        several sources, each one's edges outlive the cutoffs by its place in `graces`.

        `max_changes` bounds the result's memory, by raising TooManyChangesError. With `groups`, an
        int64 for each event, the batch ends instead where that next differs; see `Applied.taken`.
        """
        events, _ = self.ignored.strike(events, self._edges.rules.scoped)
        with self.lock:
            if cutoffs is not None and not self._edges.has_times:
                raise ValueError("cutoffs need a CoreMaintainer(timed=True)")
            self._edges.set_graces(graces)
            applied = Batch(self._edges, events, cutoffs, groups).run(max_changes)
            self.last_ring_changes = applied.rings
            return applied

    def set_row(self, key: AnyId, edges: Any, time: int = 0) -> Changes:
        """In a graph of rows, replace a row's edges with these. With none, the row is gone."""
        ends = Ids.concatenate([edge_ends([(key, key)]), edge_ends(edges)])
        ops = np.full(len(ends) // 2, Op.ROW_EDGE, np.uint8)
        ops[0] = Op.ROW
        return self.apply(Events(ops, ends, np.full(len(ops), time, np.int64))).changes

    def _apply_one(self, op: cython.int, u: Any, v: Any) -> list[Any]:
        names = cython.declare(Id[2])
        from_object(u, names)
        from_object(v, names + 1)
        edges, graph = self._edges, self.graph
        if op != REMOVE_VERTEX and (edges.has_rows or not edges.source_at[0]):
            return list(self.apply(_all_alike(Op(op), [(u, v)])).changes)
        if op == INSERT and self.matcher is not None:
            scoped: cython.bint = edges.rules.scoped
            if self.matcher.matches(names[0], scoped) or self.matcher.matches(names[1], scoped):
                names[1] = names[0]
        first: cython.int = 0
        second: cython.int = 0
        self.lock.acquire()  # as `with` would take a tenth of the call
        try:
            graph.ids.fetch(names[0])
            graph.ids.fetch(names[1])
            edges.reserve(2)
            first = graph.ids.lookup(names[0], op == INSERT)
            second = graph.ids.lookup(names[1], op == INSERT)
            if op != REMOVE_VERTEX:
                edges.fetch(0, first, second)
            prefetch(graph.ids.keys + first)  # V* most often is one of the two
            prefetch(graph.ids.keys + second)
            fetch_lists(graph, first, second, op == INSERT)
            graph.event = graph.time = 0
            edges.apply(0, op, first, second, 0, NO_ORIGIN)
            return self._take_changes()
        finally:
            edges.live.forget_if_isolated(first)
            edges.live.forget_if_isolated(second)
            edges.tidy()
            self.lock.release()

    def _take_changes(self) -> list[Any]:
        graph, changes = self.graph, []
        for i in range(graph.log_size):
            change = graph.log[i]
            vertex = to_object(graph.ids.name_of(change.vertex))
            changes.append(_core_change(vertex, change.old, change.new))
        if graph.has_rings:
            self.last_ring_changes = NO_RING_CHANGES
            if graph.rings.log.record_count:
                results = Results(self._edges.live, 0)
                results.collect_rings()
                self.last_ring_changes = results.ring_changes()
        return changes


def _all_alike(op: Op, edges: Any) -> Events:
    ends = edge_ends(edges)
    count = len(ends) // 2
    return Events(np.full(count, op, np.uint8), ends, np.zeros(count, np.int64))


def _core_change(vertex: Any, old: cython.int, new: cython.int) -> Any:
    """CoreChange(vertex, old, new), without its Python constructor, which is slow."""
    change = new_tuple(CoreChange, 3)
    field: object
    for at in range(3):
        field = vertex if at == 0 else old if at == 1 else new
        Py_INCREF(field)
        PyTuple_SET_ITEM(change, at, field)
    return change
