"""Reads what the graph says of each record's vertices, while a batch runs."""

from typing import Any

import cython
from cython.cimports.maintainer.batches._features import RecordFeatures, VertexFeatures
from cython.cimports.maintainer.cores._adjacency import degree
from cython.cimports.maintainer.edges._hubs import is_hub
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.ids._id_columns import IdWriter
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._int_list import IntList

from maintainer.values.columns import Ids
from maintainer.values.features import Features


class FeatureLog:
    """The growing columns of a batch's `Features`.

    A `Batch` owns it. For each record, the batch appends vertices to `ends` or `old_ends`, runs the
    record's events, and calls `end_record`.
    """

    def __init__(self, live: LiveEdges, expected: cython.Py_ssize_t) -> None:
        self.live = live
        self.ends, self.old_ends = IntList(), IntList()
        self.is_late = self.truncates = False
        self.records = Buffer(cython.sizeof(RecordFeatures), brief=True)
        self.vertices = Buffer(cython.sizeof(VertexFeatures), brief=True)
        self.records.reserve(expected, keep=0)
        self.vertices.reserve(2 * expected, keep=0)
        self.ids, self.record_count = IdWriter(2 * expected), 0

    def end_record(self, event: cython.Py_ssize_t) -> cython.int:
        """Log the features of the record whose last event has this index."""
        count = self._describe(self.ends) if self.ends.size else self._describe(self.old_ends)
        if count or self.truncates:
            room = self.records.reserve(self.record_count + 1, self.record_count)
            cython.cast(cython.pointer[RecordFeatures], room)[self.record_count] = RecordFeatures(
                event, self.live.graph.event, self.is_late, count
            )
            self.record_count += 1
        self.ends.size = self.old_ends.size = 0
        self.is_late = self.truncates = False
        return 0

    def _describe(self, ends: IntList) -> cython.Py_ssize_t:
        """Log each of these vertices once, and return how many there are.

        A vertex's `visit` field is borrowed meanwhile, to mark it as logged.
        """
        start, records = self.ids.count, self.live.graph.adjacency.vertices
        room = self.vertices.reserve(start + ends.size, start)
        for i in range(ends.size):
            records[ends.items[i]].visit = 1
        count: cython.Py_ssize_t = 0
        for i in range(ends.size):
            v = ends.items[i]
            if not records[v].visit:
                continue
            records[v].visit, ends.items[count] = 0, v
            found = cython.cast(cython.pointer[VertexFeatures], room) + start + count
            found.core, found.degree = self.live.graph.order.core[v], degree(records + v)
            found.hub = self.live.has_hubs and is_hub(self.live.hubs, v)
            found.ring = found.ring_size = 0
            if self.live.graph.has_rings and found.core >= self.live.graph.rings.parts.k:
                slot = self.live.graph.rings.parts.members[v].part
                found.ring = self.live.graph.rings.rings[slot].number
                if found.ring:
                    found.ring_size = self.live.graph.rings.parts.slots[slot].size
            count += 1
        for i in range(count):  # last, as it can fail, and no mark may be left behind
            self.ids.append(self.live.graph.ids.name_of(ends.items[i]))
        return count

    def finish(self) -> Any:
        """Return the `Features`. Nothing may be added afterwards."""
        event, reached, late, counts = self.records.as_table(self.record_count).T
        core, edges, hub, ring, ring_size = self.vertices.as_table(self.ids.count).T
        ids = Ids(*self.ids.finish())
        return Features(
            event, reached, late != 0, counts, ids, core, edges, hub != 0, ring, ring_size
        )
