"""The maintainer's updates: the first of its three layers, which holds the graph and its lock."""

import sys
from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.ref import Py_INCREF
from cython.cimports.cpython.tuple import PyTuple_SET_ITEM
from cython.cimports.maintainer._graph import INSERT, REMOVE, REMOVE_VERTEX, Graph
from cython.cimports.maintainer._id_columns import Id, from_object, to_object
from cython.cimports.maintainer._platform import new_tuple, prefetch
from cython.cimports.maintainer._results import Results
from cython.cimports.maintainer._scout import fetch_ends, fetch_lists

from maintainer import _bulk
from maintainer._batch import Batch
from maintainer._cut import Cut
from maintainer._id_columns import edge_ends
from maintainer._loader import Loader
from maintainer._row_batch import RowBatch
from maintainer.answers import Applied
from maintainer.columns import AnyId, Changes, Column, CoreChange, Events, Ids, Op, Whole, whole
from maintainer.ring_changes import NO_RING_CHANGES, RingChanges

MAX_CORE = (1 << 16) - 1


class Updates:
    def __cinit__(self) -> None:
        self.lock: Any
        self.graph = Graph(False, False, False, 62)
        self.last_ring_changes = NO_RING_CHANGES

    def _start(self, counted: bool, timed: bool, rows: bool, label_bits: int = 62) -> None:
        with self.lock:
            self.graph = Graph(counted, timed, rows, label_bits)

    def _load_edges(self, ends: Any, times: Column | None) -> None:
        _bulk.load_edges(self.graph, ends, times)

    def _loader(self, header: Any) -> Any:
        return Loader(self.graph, header)

    def _cut(self, note: bytes) -> Any:
        with self.lock:
            return Cut(self.graph, note)

    def _locked(self, call: Any) -> Any:
        with self.lock:
            return call()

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
            graph, results = self.graph, Results(self.graph, 0, 0)
            if core != graph.rings.forest.k:
                graph.time = time
                if graph.has_rings:
                    graph.rings.begin(0, time)
                    graph.rings.dissolve_all()
                    results.collect_rings(graph.rings)
                graph.start_rings(core, graph.rings.next_number)
                if graph.has_rings:
                    graph.rings.form_all()
                    results.collect_rings(graph.rings)
            self.last_ring_changes = results.ring_changes()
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
        self, events: Events, cutoffs: Column | None = None, max_changes: int = sys.maxsize
    ) -> Applied:
        """Run mixed events in order.

        On a timed graph, edges last seen at or before `cutoffs[i]` expire before event `i`, and
        an insert that old is late. An expiry's `time` is when its edge was last seen.
        `max_changes` bounds the result's memory, by raising TooManyChangesError.
        """
        with self.lock:
            if cutoffs is not None and not self.graph.timed:
                raise ValueError("cutoffs need a CoreMaintainer(timed=True)")
            batch = (RowBatch if self.graph.has_rows else Batch)(self.graph, events)
            applied = batch.run(cutoffs, max_changes)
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
        if self.graph.has_rows:
            events = _all_alike(Op(op), [(u, v)])
            return list(self.apply(events).changes)
        first: cython.int = 0
        second: cython.int = 0
        with self.lock:
            graph = self.graph
            graph.ids.fetch(names[0])
            graph.ids.fetch(names[1])
            graph.reserve(2)
            try:
                first = graph.ids.lookup(names[0], op == INSERT)
                second = graph.ids.lookup(names[1], op == INSERT)
                fetch_ends(graph, first, second)
                prefetch(graph.ids.keys + first)  # V* most often is one of the two
                prefetch(graph.ids.keys + second)
                fetch_lists(graph, first, second, op == INSERT)
                graph.event = graph.time = 0
                graph.apply(op, first, second, 0)
                changes = []
                for i in range(graph.log_size):
                    change = graph.log[i]
                    vertex = to_object(graph.ids.name_of(change.vertex))
                    changes.append(_core_change(vertex, change.old, change.new))
                if graph.has_rings:
                    self.last_ring_changes = NO_RING_CHANGES
                    if graph.rings.record_count:
                        results = Results(graph, 0, 0)
                        results.collect_rings(graph.rings)
                        self.last_ring_changes = results.ring_changes()
                return changes
            finally:
                graph.forget_if_isolated(first)
                graph.forget_if_isolated(second)
                graph.tidy()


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
