"""Runs a batch of changes to rows, as the inserts and removals of edges that they come to."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.maintainer._batch import BLOCK
from cython.cimports.maintainer._buffer import Buffer, address_of
from cython.cimports.maintainer._graph import (
    EDGE_ROW,
    EXPIRE,
    INSERT,
    LATE,
    NEW_ROW,
    REMOVE,
    REMOVE_VERTEX,
    ROW,
    ROW_EDGE,
    TICK,
    TRUNCATE,
    UNCHANGED,
    Graph,
)
from cython.cimports.maintainer._id_columns import id_at, view
from cython.cimports.maintainer._platform import prefetch
from cython.cimports.maintainer._results import Results
from cython.cimports.maintainer._rows import Link
from cython.cimports.maintainer._scout import STRIDE, fetch_ends, fetch_lists
from cython.cimports.maintainer._sorting import Lineup

from maintainer.columns import Op


class RowBatch:
    """A change that moves no edge still leaves one event in the trace, to show its outcome."""

    def __init__(self, graph: Graph, events: Any) -> None:
        self.graph, self.rows = graph, graph.rows
        self.size = len(events)
        self.ops = cython.cast(cython.p_uchar, address_of(events.op, np.uint8, self.size))
        self.times = cython.cast(cython.p_longlong, address_of(events.time, np.int64, self.size))
        ops = events.op
        is_edge, is_row = ops == Op.ROW_EDGE, (ops == Op.ROW) | (ops >= Op.NEW_ROW)
        stray = is_edge & ~np.concatenate([[False], (is_edge | is_row)[:-1]])
        plain = (ops <= Op.REMOVE) | (ops == Op.EXPIRE) | (ops > max(Op))
        if len(events.ends) != 2 * self.size or (stray | plain).any():
            raise ValueError("a graph of rows takes ROW events, each followed by its ROW_EDGEs")
        keys, edges = (
            events.ends.take(2 * np.flatnonzero(is_row)),
            events.ends.take(is_edge.repeat(2)),
        )
        self.columns = (events, keys, edges)  # keeps them alive
        self.all_ends, self.row_keys, self.edge_ends = view(events.ends), view(keys), view(edges)
        self._vertices = Buffer(cython.sizeof(cython.int))
        self._slots = Buffer(cython.sizeof(cython.int))
        self._held = Buffer(1)
        self.due = Lineup()
        self.edges_done = self.rows_done = 0

    def run(self, cutoffs: Any, max_changes: cython.Py_ssize_t) -> Any:
        if cutoffs is not None:
            self.cutoffs = cython.cast(cython.p_longlong, address_of(cutoffs, np.int64, self.size))
        self.results = Results(self.graph, self.size // 2, max_changes)
        start: cython.Py_ssize_t = 0
        with cython.nogil:
            while start < self.size:
                start = self._run_block(start)
        return self.results.applied(None, None)

    def _run_block(self, start: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Whole rows, whose keys and vertices are looked up together and forgotten afterwards."""
        stop = start
        edges: cython.Py_ssize_t = 0
        keyed: cython.Py_ssize_t = 0
        while stop < self.size and (stop < start + BLOCK or self.ops[stop] == ROW_EDGE):
            edges += self.ops[stop] == ROW_EDGE
            keyed += self.ops[stop] == ROW or self.ops[stop] >= NEW_ROW
            stop += 1
        room = 2 * edges + 4 * STRIDE + 2
        vertices = cython.cast(cython.p_int, self._vertices.reserve(room, 0))
        slots = cython.cast(cython.p_int, self._slots.reserve(keyed + STRIDE + 1, 0))
        memset(vertices, 0, room * cython.sizeof(cython.int))
        memset(slots, 0, (keyed + STRIDE + 1) * cython.sizeof(cython.int))
        self.graph.reserve(2 * edges)
        self.rows.reserve(keyed, edges)
        try:
            ends, keys = cython.address(self.edge_ends), cython.address(self.row_keys)
            self.graph.ids.lookup_all(ends, 2 * self.edges_done, 2 * edges, vertices, True)
            self.rows.keys.lookup_all(keys, self.rows_done, keyed, slots, True)
            self.edges_done += edges
            self.rows_done += keyed
            pair, slot = vertices, slots
            while start < stop:
                count: cython.Py_ssize_t = 0
                while start + count + 1 < stop and self.ops[start + count + 1] == ROW_EDGE:
                    count += 1
                prefetch(self.rows.firsts + slot[STRIDE])
                fetch_ends(self.graph, pair[4 * STRIDE], pair[4 * STRIDE + 1])
                fetch_lists(self.graph, pair[2 * STRIDE], pair[2 * STRIDE + 1], True)
                is_row: cython.bint = self.ops[start] == ROW or self.ops[start] >= NEW_ROW
                self._run_one(start, slot[0] if is_row else 0, pair, count)
                slot += is_row
                pair += 2 * count
                start += count + 1
            self.results.collect()
        finally:
            for i in range(2 * edges):
                self.graph.forget_if_isolated(vertices[i])
            for i in range(keyed):
                self.rows.discard(slots[i])
            self.rows.forget_discarded()
            self.graph.tidy()
        return stop

    def _run_one(
        self, at: cython.Py_ssize_t, row: cython.int, ends: cython.p_int, count: cython.Py_ssize_t
    ) -> cython.int:
        op, time = self.ops[at], self.times[at]
        self.results.check_size(at)
        self.graph.time = time
        while self.cutoffs and self.rows.line_up_oldest(self.due, self.cutoffs[at]):
            self._drop_due(EXPIRE, self.rows.seen[self.due.entries[0].item])
        traced, outcome = self.graph.event, cython.cast(cython.int, UNCHANGED)
        name = id_at(cython.address(self.all_ends), 2 * at)
        if row:
            outcome = self._set(at, row, ends, count)
        elif op == TRUNCATE:
            self.due.size = 0
            for live in range(1, self.rows.keys.end):
                if self.rows.firsts[live].u:
                    self.rows.line_up(self.due, live)
            self.due.sort()
            self._drop_due(REMOVE, time)
        elif op == REMOVE_VERTEX:
            vertex = self.graph.ids.lookup(name, False)
            self.rows.drop_vertex(vertex)
            self.results.run(REMOVE_VERTEX, vertex, vertex, time)
        if self.graph.event == traced:
            self.results.trace(TICK if op == TICK else ROW, name, name, time, outcome)
        return 0

    def _set(
        self, at: cython.Py_ssize_t, row: cython.int, ends: cython.p_int, given: cython.Py_ssize_t
    ) -> cython.int:
        """Hold the edges that stay, let the old ones go, and then add those that are new."""
        time = self.times[at]
        is_new: cython.bint = self.rows.firsts[row].u == 0
        late: cython.bint = self.cutoffs != cython.NULL and given > 0 and time <= self.cutoffs[at]
        outcome: cython.int = LATE if late else UNCHANGED
        count: cython.Py_ssize_t = 0
        for i in range(0 if late else given):  # a self-loop is no edge
            if ends[2 * i] != ends[2 * i + 1]:
                ends[2 * count], ends[2 * i] = ends[2 * i], ends[2 * count]
                ends[2 * count + 1], ends[2 * i + 1] = ends[2 * i + 1], ends[2 * count + 1]
                count += 1
        if self.ops[at] == EDGE_ROW and given and not is_new:
            if late:
                return outcome
            time = max(time, self.rows.seen[row]) if self.rows.timed else time
        self.rows.preserve(row)
        if not self.rows.holds(row, ends, count):
            held = cython.cast(cython.p_uchar, self._held.reserve(count, 0))
            for i in range(count):
                held[i] = not is_new and self.graph.has_edge(ends[2 * i], ends[2 * i + 1])
                if held[i]:
                    self.rows.share(ends[2 * i], ends[2 * i + 1])
            self._release(row, REMOVE, self.times[at])
            self.graph.overwritten += self.ops[at] == NEW_ROW and not is_new
            for i in range(count):
                if held[i]:
                    continue
                if self.graph.has_edge(ends[2 * i], ends[2 * i + 1]):
                    self.rows.share(ends[2 * i], ends[2 * i + 1])
                else:
                    self.results.run(INSERT, ends[2 * i], ends[2 * i + 1], self.times[at])
            self.rows.fill(row, ends, count)
        if count:
            self.rows.stamp(row, time, is_new)
        return outcome

    def _release(self, row: cython.int, op: cython.int, time: cython.longlong) -> cython.int:
        link: cython.pointer[Link] = self.rows.firsts + row
        while link and link.u:
            if not self.rows.unshare(link.u, link.v):
                self.results.run(op, link.u, link.v, time)
            link = self.rows.following(link)
        self.rows.fill(row, cython.NULL, 0)
        return 0

    def _drop_due(self, op: cython.int, time: cython.longlong) -> cython.int:
        for i in range(self.due.size):
            row: cython.int = self.due.entries[i].item
            self.rows.preserve(row)
            self._release(row, op, time)
            self.rows.discard(row)
        return 0
