"""The columns that an update returns, gathered from the graph's logs of cores and rings."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcpy
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.edges._evidence import Link
from cython.cimports.maintainer.edges._ring_links import MovedLink
from cython.cimports.maintainer.ids._id_columns import IdWriter
from cython.cimports.maintainer.rings._log import Record
from cython.cimports.maintainer.support._buffer import Buffer
from cython.cimports.maintainer.support._platform import prefetch

from maintainer.values.columns import Changes, Ids
from maintainer.values.ring_changes import NO_RING_CHANGES, MovedLinks, RingChanges


class Results:
    """The core changes, ring changes and evidence of one update, with ids in place of vertices.

    The update that makes it holds the maintainer's lock. It calls `collect` before the logs are
    emptied, and `changes` and `ring_changes` once at the end. `expected` is a guess at the number
    of core changes.
    """

    def __init__(self, edges: Edges, expected: cython.Py_ssize_t = 0) -> None:
        self.edges, self.live, self.graph = edges, edges.live, edges.graph
        self.expected = expected
        self.changed, self.ring_ids = IdWriter(expected), IdWriter()
        self.change_events = Buffer(cython.sizeof(cython.longlong), huge=True, brief=True)
        self.olds = Buffer(cython.sizeof(cython.int), huge=True, brief=True)
        self.news = Buffer(cython.sizeof(cython.int), huge=True, brief=True)
        self.ring_records = Buffer(cython.sizeof(Record))
        self.links = Buffer(cython.sizeof(Link))
        self.moved_links, self.moved_ends = Buffer(cython.sizeof(MovedLink)), IdWriter()
        self.ring_record_count = self.link_count = self.moved_count = 0
        self.links_are_afresh = False

    def size(self) -> cython.Py_ssize_t:
        """Return the size of the result so far, in core changes, counting what is still in logs.

        Each id that a ring change lists counts as one change. A link, which is one edge with the
        record that gave it, takes the memory of two, or with its own ids of three.
        """
        size = self.changed.count + self.graph.log_size
        if self.graph.has_rings:
            size += self.ring_ids.count + self.graph.rings.log.vertex_count
            size += 2 * (self.link_count + self.live.evidence.link_count)
        if self.graph.lists_edges:
            size += 3 * (self.moved_count + self.live.ring_links.count)
        return size

    def collect(self) -> cython.int:
        """Copy the logs of cores and rings. Call it before any vertex in them is forgotten."""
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
                self.graph.ids.fetch_text(log[i].vertex)
            for i in range(self.graph.log_size):
                self.changed.append(self.graph.ids.name_of(log[i].vertex))
        else:
            keys = self.changed.extend(self.graph.log_size)
            for i in range(self.graph.log_size):
                keys[i] = self.graph.ids.keys[log[i].vertex]
        return self.collect_rings()

    def collect_rings(self) -> cython.int:
        """Copy the rings' log and its evidence, and empty both."""
        count, done = self.graph.rings.log.record_count, self.ring_record_count
        if not count:
            return 0
        self._collect_links()
        if self.graph.lists_edges:
            self._collect_moved_links()
        room = cython.cast(cython.pointer[Record], self.ring_records.reserve(done + count, done))
        memcpy(room + done, self.graph.rings.log.records, count * cython.sizeof(Record))
        self.ring_record_count += count
        for i in range(self.graph.rings.log.vertex_count):
            self.ring_ids.append(self.graph.ids.name_of(self.graph.rings.log.vertices[i]))
        self.live.clear_ring_logs()
        return 0

    def _collect_links(self) -> cython.int:
        """Copy the evidence, and renumber its changes to follow those collected before."""
        count, done = self.live.evidence.link_count, self.link_count
        room = cython.cast(cython.pointer[Link], self.links.reserve(done + count, done)) + done
        for i in range(count):
            room[i] = self.live.evidence.links[i]
            room[i].change += self.ring_record_count
        self.link_count += count
        return 0

    def _collect_moved_links(self) -> cython.int:
        """Do for the rings' moved edges what `_collect_links` does for the evidence."""
        count, done = self.live.ring_links.count, self.moved_count
        room = cython.cast(cython.pointer[MovedLink], self.moved_links.reserve(done + count, done))
        for i in range(count):
            room[done + i] = self.live.ring_links.links[i]
            room[done + i].change += self.ring_record_count
        for i in range(2 * count):
            self.moved_ends.append(self.graph.ids.name_of(self.live.ring_links.ends.items[i]))
        self.moved_count += count
        return 0

    def _moved_links(self) -> Any:
        """Return the `MovedLinks`. An event that changed several rings logged them out of order."""
        table, ends = (
            self._cited(self.moved_links, self.moved_count),
            Ids(*self.moved_ends.finish()),
        )
        if (np.diff(table[:, 0]) < 0).any():
            order = table[:, 0].argsort(kind="stable")
            table, ends = table[order], ends.take((2 * order[:, None] + [0, 1]).ravel())
        return MovedLinks(table, ends, bool(self.links_are_afresh))

    def _cited(self, links: Buffer, count: cython.Py_ssize_t) -> Any:
        """Return links as a table. Only meetings need its last column, the earlier origin."""
        table = links.as_table(count)
        return table if self.edges.has_actions else table[:, :-1]

    def changes(self) -> Any:
        count = self.changed.count
        return Changes(
            self.change_events.as_array(np.int64, count),
            Ids(*self.changed.finish()),
            self.olds.as_array(np.int32, count),
            self.news.as_array(np.int32, count),
        )

    def ring_changes(self) -> Any:
        if not self.ring_record_count:
            return NO_RING_CHANGES
        return RingChanges(
            self.ring_records.as_table(self.ring_record_count),
            Ids(*self.ring_ids.finish()),
            self._cited(self.links, self.link_count) if self.live.has_evidence else None,
            self._moved_links() if self.graph.lists_edges else None,
        )
