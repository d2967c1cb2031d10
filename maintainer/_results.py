"""Gathers what a batch does into columns, with ids in place of vertices."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcpy
from cython.cimports.maintainer._buffer import Buffer
from cython.cimports.maintainer._graph import APPLIED, Graph
from cython.cimports.maintainer._id_columns import Id, IdWriter
from cython.cimports.maintainer._platform import prefetch
from cython.cimports.maintainer._rings import Record, Rings

from maintainer.answers import Applied
from maintainer.columns import Changes, Events
from maintainer.errors import TooManyChangesError
from maintainer.ring_changes import NO_RING_CHANGES, RingChanges


class Results:
    """Where expiries or rows make the events that run differ from those given, it traces them."""

    def __init__(
        self, graph: Graph, expected: cython.Py_ssize_t, max_changes: cython.Py_ssize_t
    ) -> None:
        self.graph = graph
        self.expected = 2 * expected
        self.max_changes = max_changes
        self.changed, self.ends, self.ring_ids = IdWriter(self.expected), IdWriter(0), IdWriter(0)
        self.change_events = Buffer(cython.sizeof(cython.longlong), True, brief=True)
        self.olds = Buffer(cython.sizeof(cython.int), True, brief=True)
        self.news = Buffer(cython.sizeof(cython.int), True, brief=True)
        self.ops, self.outcomes = Buffer(1, brief=True), Buffer(1, brief=True)
        self.times = Buffer(cython.sizeof(cython.longlong), True, brief=True)
        self.ring_records = Buffer(cython.sizeof(Record))
        self.ring_record_count = 0
        graph.event = 0

    def check_size(self, row: cython.Py_ssize_t) -> cython.int:
        size = self.changed.count + self.graph.log_size
        if self.graph.has_rings:
            size += self.ring_ids.count + self.graph.rings.vertex_count
        if size > self.max_changes:
            with cython.gil:
                raise TooManyChangesError(row)
        return 0

    def trace(
        self, op: cython.int, u: Id, v: Id, time: cython.longlong, outcome: cython.int
    ) -> cython.int:
        done = self.graph.event
        if done >= self.times.capacity:
            self.times.reserve(max(done + 1, self.expected), done)
            self.ops.reserve(self.times.capacity, done)
            self.outcomes.reserve(self.times.capacity, done)
            self.ends.keys.reserve(2 * self.times.capacity, 2 * done)
        cython.cast(cython.p_uchar, self.ops.data)[done] = op
        cython.cast(cython.p_uchar, self.outcomes.data)[done] = outcome
        cython.cast(cython.p_longlong, self.times.data)[done] = time
        self.ends.append(u)
        self.ends.append(v)
        self.graph.event += 1
        return 0

    def run(
        self, op: cython.int, u: cython.int, v: cython.int, time: cython.longlong
    ) -> cython.int:
        """Apply and trace an event that the batch brought about, if it has any effect."""
        if self.graph.apply(op, u, v, time) == APPLIED:
            self.trace(op, self.graph.ids.name_of(u), self.graph.ids.name_of(v), time, APPLIED)
        return 0

    def collect(self) -> cython.int:
        """Take over the graph's logs, before it forgets any vertex."""
        log, done = self.graph.log, self.changed.count
        room = max(done + self.graph.log_size, self.expected)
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
        if self.graph.has_rings:
            self.collect_rings(self.graph.rings)
        return 0

    def collect_rings(self, rings: Rings) -> cython.int:
        if rings.record_count:
            done = self.ring_record_count
            room = self.ring_records.reserve(done + rings.record_count, done)
            size = rings.record_count * cython.sizeof(Record)
            memcpy(cython.cast(cython.pointer[Record], room) + done, rings.records, size)
            self.ring_record_count += rings.record_count
            for i in range(rings.vertex_count):
                self.ring_ids.append(self.graph.ids.name_of(rings.vertices[i]))
            rings.clear_log()
        return 0

    def ring_changes(self) -> Any:
        if not self.ring_record_count:
            return NO_RING_CHANGES
        width = cython.sizeof(Record) // cython.sizeof(cython.longlong)
        table = self.ring_records.as_array((np.void, 8 * width), self.ring_record_count)
        return RingChanges(table.view(np.int64).reshape(-1, width), self.ring_ids.finish())

    def applied(self, events: Any, outcome: Any) -> Any:
        """With the traced events, if `events` is None."""
        count = self.changed.count
        changes = Changes(
            self.change_events.as_array(np.int64, count),
            self.changed.finish(),
            self.olds.as_array(np.int32, count),
            self.news.as_array(np.int32, count),
        )
        if events is None:
            count = self.graph.event
            ops, times = self.ops.as_array(np.uint8, count), self.times.as_array(np.int64, count)
            events = Events(ops, self.ends.finish(), times)
            outcome = self.outcomes.as_array(np.uint8, count)
        return Applied(events, outcome, changes, self.ring_changes())
