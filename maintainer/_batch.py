"""Runs a batch of events without the GIL, prefetching for the events to come."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.maintainer._batch import BLOCK
from cython.cimports.maintainer._buffer import Buffer, address_of
from cython.cimports.maintainer._graph import EXPIRE, INSERT, LATE, Graph
from cython.cimports.maintainer._id_columns import IdWriter, view
from cython.cimports.maintainer._ledger import high_end, low_end
from cython.cimports.maintainer._platform import prefetch
from cython.cimports.maintainer._scout import STRIDE, fetch_ends, fetch_expiries, fetch_lists

from maintainer.columns import Applied, Changes, Events, Op, Outcome
from maintainer.errors import TooManyChangesError


class Batch:
    def __init__(self, graph: Graph, events: Any) -> None:
        self.graph = graph
        self.events = events
        self.size = len(events)
        self.ends = view(events.ends)
        self.ops = cython.cast(cython.p_uchar, address_of(events.op, np.uint8, self.size))
        self.times = cython.cast(cython.p_longlong, address_of(events.time, np.int64, self.size))
        if len(events.ends) != 2 * self.size or events.op.max(initial=0) > max(Op):
            raise ValueError("each event needs a known op and two ids")
        self.inserts = not events.op.all()
        self.vertices: cython.p_int
        self.changed = IdWriter(2 * self.size)
        self.change_events = Buffer(cython.sizeof(cython.longlong), True)
        self.olds = Buffer(cython.sizeof(cython.int), True)
        self.news = Buffer(cython.sizeof(cython.int), True)
        self.expired = IdWriter(0)
        self.expiry_positions = Buffer(cython.sizeof(cython.longlong))
        self.expiry_times = Buffer(cython.sizeof(cython.longlong))

    def run(self, cutoffs: Any, max_changes: cython.Py_ssize_t) -> Any:
        self.max_changes = max_changes
        if cutoffs is not None:
            self.cutoffs = cython.cast(cython.p_longlong, address_of(cutoffs, np.int64, self.size))
        outcome = np.empty(self.size, np.uint8)
        self.outcomes = cython.cast(cython.p_uchar, address_of(outcome, np.uint8, self.size))
        self.graph.event = 0
        start: cython.Py_ssize_t = 0
        with cython.nogil:
            while start < self.size:
                self._run_block(start, min(BLOCK, self.size - start))
                start += BLOCK

        count = self.changed.count
        changes = Changes(
            self.change_events.as_array(np.int64, count),
            self.changed.finish(),
            self.olds.as_array(np.int32, count),
            self.news.as_array(np.int32, count),
        )
        count = self.expired.count // 2
        if count == 0:
            return Applied(self.events, outcome, changes)
        positions = self.expiry_positions.as_array(np.int64, count)
        times = self.expiry_times.as_array(np.int64, count)
        expiries = Events(np.full(count, Op.EXPIRE, np.uint8), self.expired.finish(), times)
        outcome = np.insert(outcome, positions, Outcome.APPLIED)
        return Applied(self.events.interleave(expiries, positions), outcome, changes)

    def _run_block(self, start: cython.Py_ssize_t, count: cython.int) -> cython.int:
        """Vertices are only forgotten between blocks, so a block's lookups stay true."""
        vertices: cython.p_int = self.vertices
        memset(vertices, 0, cython.sizeof(self.vertices))
        self.graph.reserve(2 * count if self.inserts else 0)
        try:
            ends = cython.address(self.ends)
            self.graph.ids.lookup_all(ends, 2 * start, 2 * count, vertices, self.inserts)
            for i in range(-2 * STRIDE, count):
                self._look_ahead(start, i, count)
                if i < 0:
                    continue
                row = start + i
                if self.changed.count + self.graph.log_size > self.max_changes:
                    with cython.gil:
                        raise TooManyChangesError(row)
                if self.cutoffs:
                    self._expire(row)
                if (
                    self.cutoffs
                    and self.ops[row] == INSERT
                    and self.times[row] <= self.cutoffs[row]
                ):
                    self.outcomes[row] = LATE
                else:
                    u, v = vertices[2 * i], vertices[2 * i + 1]
                    self.outcomes[row] = self.graph.apply(self.ops[row], u, v, self.times[row])
                self.graph.event += 1
            self._collect()
        finally:
            if self.inserts:
                for i in range(2 * count):
                    if self.graph.order.core[vertices[i]] == 0:
                        self.graph.ids.forget(vertices[i])
            self.graph.tidy()
        return 0

    def _look_ahead(self, start: cython.Py_ssize_t, i: cython.int, count: cython.int) -> None:
        near: cython.int = i + STRIDE
        far: cython.int = near + STRIDE
        if far < count:
            fetch_ends(self.graph, self.vertices[2 * far], self.vertices[2 * far + 1])
        if 0 <= near < count:
            u, v = self.vertices[2 * near], self.vertices[2 * near + 1]
            fetch_lists(self.graph, u, v, self.ops[start + near] == INSERT)

    def _expire(self, row: cython.Py_ssize_t) -> cython.int:
        """Remove, oldest first, the edges that the event's cutoff has passed."""
        while entry := self.graph.ledger.oldest(self.cutoffs[row]):
            u, v, done = low_end(entry.edge), high_end(entry.edge), self.expired.count // 2
            cython.cast(cython.p_longlong, self.expiry_positions.reserve(done + 1, done))[done] = (
                row
            )
            times = cython.cast(cython.p_longlong, self.expiry_times.reserve(done + 1, done))
            times[done] = entry.seen
            self.expired.append(self.graph.ids.name_of(u))
            self.expired.append(self.graph.ids.name_of(v))
            fetch_expiries(self.graph)
            self.graph.apply(EXPIRE, u, v, 0)
            self.graph.event += 1
        return 0

    def _collect(self) -> cython.int:
        """Move the graph's log to the result's columns, with ids in place of vertices."""
        log, done = self.graph.log, self.changed.count
        room = max(done + self.graph.log_size, 2 * self.size)
        events = cython.cast(cython.p_longlong, self.change_events.reserve(room, done)) + done
        olds = cython.cast(cython.p_int, self.olds.reserve(room, done)) + done
        news = cython.cast(cython.p_int, self.news.reserve(room, done)) + done
        for i in range(self.graph.log_size):
            prefetch(self.graph.ids.keys + log[i].vertex)
            events[i], olds[i], news[i] = log[i].event, log[i].old, log[i].new
        if self.graph.ids.live_text or self.changed.has_text:
            for i in range(self.graph.log_size):
                self.changed.append(self.graph.ids.name_of(log[i].vertex))
        else:
            keys = self.changed.extend(self.graph.log_size)
            for i in range(self.graph.log_size):
                keys[i] = self.graph.ids.keys[log[i].vertex]
        return 0
