"""Runs a batch of events without the GIL, prefetching for the events to come."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.maintainer._batch import BLOCK
from cython.cimports.maintainer._buffer import address_of
from cython.cimports.maintainer._graph import EXPIRE, INSERT, LATE, Graph
from cython.cimports.maintainer._id_columns import id_at, view
from cython.cimports.maintainer._ledger import edge_key, high_end, low_end
from cython.cimports.maintainer._results import Results
from cython.cimports.maintainer._scout import STRIDE, fetch_ends, fetch_expiries, fetch_lists
from cython.cimports.maintainer._sorting import Lineup, compare

from maintainer.columns import Op


class Batch:
    def __init__(self, graph: Graph, events: Any) -> None:
        self.graph = graph
        self.events = events
        self.size = len(events)
        self.ends = view(events.ends)
        self.ops = cython.cast(cython.p_uchar, address_of(events.op, np.uint8, self.size))
        self.times = cython.cast(cython.p_longlong, address_of(events.time, np.int64, self.size))
        if len(events.ends) != 2 * self.size or events.op.max(initial=0) > Op.TICK:
            raise ValueError("each event needs a known op and two ids; rows need rows=True")
        self.inserts = not events.op.all()
        self.vertices: cython.p_int

    def run(self, cutoffs: Any, max_changes: cython.Py_ssize_t) -> Any:
        if cutoffs is not None:
            self.cutoffs = cython.cast(cython.p_longlong, address_of(cutoffs, np.int64, self.size))
            self.due = Lineup()
        outcome = np.empty(self.size, np.uint8)
        self.outcomes = cython.cast(cython.p_uchar, address_of(outcome, np.uint8, self.size))
        self.results = Results(self.graph, self.size, max_changes)
        start: cython.Py_ssize_t = 0
        with cython.nogil:
            while start < self.size:
                self._run_block(start, min(BLOCK, self.size - start))
                start += BLOCK
        return self.results.applied(self.events if cutoffs is None else None, outcome)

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
                row, u, v = start + i, vertices[2 * i], vertices[2 * i + 1]
                self.results.check_size(row)
                self.graph.time = self.times[row]
                if self.cutoffs:
                    self._run_timed(row, u, v)
                else:
                    self.outcomes[row] = self.graph.apply(self.ops[row], u, v, self.times[row])
                    self.graph.event += 1
            self.results.collect()
        finally:
            if self.inserts:
                for i in range(2 * count):
                    if self.graph.order.core[vertices[i]] == 0:
                        self.graph.forget_if_isolated(vertices[i])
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

    def _run_timed(self, row: cython.Py_ssize_t, u: cython.int, v: cython.int) -> cython.int:
        """First remove, oldest first, the edges that the event's cutoff has passed."""
        op, time, cutoff = self.ops[row], self.times[row], self.cutoffs[row]
        while self._line_up_oldest(cutoff):
            due, count = self.due.entries, self.due.size
            seen = self.graph.ledger.find(
                edge_key(low_end(due[0].item), high_end(due[0].item))
            ).seen
            for i in range(count):
                far, near = (
                    due[min(i + 2 * STRIDE, count - 1)].item,
                    due[min(i + STRIDE, count - 1)].item,
                )
                if count > 1:
                    fetch_ends(self.graph, low_end(far), high_end(far))
                    fetch_lists(self.graph, low_end(near), high_end(near), False)
                self.results.run(EXPIRE, low_end(due[i].item), high_end(due[i].item), seen)
        outcome = LATE if op == INSERT and time <= cutoff else self.graph.apply(op, u, v, time)
        ends = cython.address(self.ends)
        return self.results.trace(op, id_at(ends, 2 * row), id_at(ends, 2 * row + 1), time, outcome)

    def _line_up_oldest(self, cutoff: cython.longlong) -> cython.int:
        """Edges of one age go in the order of their ids, each with its lesser id first."""
        self.due.size = 0
        while entry := self.graph.ledger.oldest(cutoff):
            u, v, cutoff = low_end(entry.edge), high_end(entry.edge), entry.seen
            if compare(self.graph.ids.name_of(u), self.graph.ids.name_of(v)) > 0:
                u, v = v, u
            pair = cython.cast(cython.longlong, u) << 32 | v
            self.due.add(self.graph.ids.name_of(u), self.graph.ids.name_of(v), pair)
            self.graph.ledger.ages.pop()
            fetch_expiries(self.graph)
        self.due.sort()
        return self.due.size > 0
