"""The loop that runs a batch of events without the GIL, and prefetches for the events to come."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.maintainer.batches._batch import BLOCK
from cython.cimports.maintainer.batches._features import FeatureLog
from cython.cimports.maintainer.batches._results import Results
from cython.cimports.maintainer.edges._edges import Edges
from cython.cimports.maintainer.edges._row_source import RowChange, RowSource
from cython.cimports.maintainer.edges._rows import first_edge, next_edge
from cython.cimports.maintainer.edges._source import (
    ACT,
    EDGE_ROW,
    INSERT,
    LATE,
    NEVER,
    NEW_ROW,
    NO_ORIGIN,
    REMOVE_VERTEX,
    ROW,
    ROW_EDGE,
    TICK,
    TRUNCATE,
    UNCHANGED,
    BaseSource,
)
from cython.cimports.maintainer.edges._timelines import Sighting
from cython.cimports.maintainer.edges._together_source import TogetherSource
from cython.cimports.maintainer.edges._trace import Trace
from cython.cimports.maintainer.graph._prefetch import STRIDE
from cython.cimports.maintainer.ids._id_columns import id_at, view
from cython.cimports.maintainer.support._buffer import Buffer, address_of
from cython.cimports.maintainer.support._int_list import IntList
from cython.cimports.maintainer.support._platform import prefetch

from maintainer.batches.validity import checked_extra_windows, require_valid
from maintainer.values.answers import Applied
from maintainer.values.errors import TooManyChangesError


class Batch:
    """One call of `CoreMaintainer.apply`, which makes it and runs it once, under the lock.

    The events run in blocks. All of a block's ids are looked up first, into `vertices`: event
    `start + i` has its two vertices at `2 * i`, or its row there if it has a row's key. Vertices
    and rows are only forgotten between blocks, so those numbers stay valid.

    Expiries, rows and actions make the events that really run differ from those given. Such a batch
    is *traced*: it lists what ran in a `Trace`.
    """

    def __init__(
        self,
        edges: Edges,
        events: Any,
        cutoffs: Any,
        groups: Any,
        extra_windows: Any,
        event_times: Any,
    ) -> None:
        """Check the whole batch, and turn its ignored edges into self-loops. No event runs yet."""
        if cutoffs is not None and not edges.has_times:
            raise ValueError("cutoffs need a CoreMaintainer(timed=True)")
        self.ignored = edges.ignored.ignored_edges(events, edges.rules.scoped)
        self.given_ends, self.given = events.ends, view(events.ends)
        events = events.with_self_loops(self.ignored)
        self.edges, self.graph, self.events = edges, edges.graph, events
        self.size = size = len(events)
        self.ends = view(events.ends)
        self.ops = cython.cast(cython.p_uchar, address_of(events.op, np.uint8, size))
        self.times = cython.cast(cython.p_longlong, address_of(events.time, np.int64, size))
        if events.source is not None:
            self.sources = cython.cast(cython.p_uchar, address_of(events.source, np.uint8, size))
        if events.origin is not None:
            self.origins = cython.cast(cython.p_longlong, address_of(events.origin, np.int64, size))
        if cutoffs is not None:
            self.cutoffs = cython.cast(cython.p_longlong, address_of(cutoffs, np.int64, size))
        if event_times is not None:
            nows = address_of(event_times, np.int64, size)
            self.event_times = cython.cast(cython.p_longlong, nows)
        if groups is not None:
            self.groups = cython.cast(cython.p_longlong, address_of(groups, np.int64, size))
        require_valid(events, edges.rules)
        edges.set_extra_windows(checked_extra_windows(extra_windows, cutoffs, edges.rules))
        expands = edges.has_rows or edges.has_actions
        self.inserts = expands or not events.op.all()  # INSERT is op 0
        self.is_traced = expands or cutoffs is not None
        self._vertices = Buffer(cython.sizeof(cython.int))
        self.chosen = IntList()

    def run(self, max_changes: cython.Py_ssize_t, with_features: cython.bint) -> Any:
        """Run the events, and return the `Applied` that says what they did."""
        size = self.size
        trace = Trace(2 * size)
        outcome = np.empty(size, np.uint8)
        reached = np.empty(size if self.is_traced else 0, np.int64)
        self.outcomes = cython.cast(cython.p_uchar, address_of(outcome, np.uint8, size))
        self.reached = cython.cast(cython.p_longlong, address_of(reached, np.int64, len(reached)))
        self.results = Results(self.edges, size if self.edges.has_rows else 2 * size)
        self.max_changes, self.meetings = max_changes, 0
        if with_features:  # every id then needs a number, even that of an edge which is not there
            self.features = FeatureLog(self.edges.live, size)
            self.has_features = self.inserts = True
        self.start = self.graph.event = 0
        self.edges.live.trace = trace
        try:
            with cython.nogil:
                while self.start < self.size:
                    self._run_block()
        finally:
            self.edges.live.trace = None

        events = self.events
        if self.is_traced:
            events, outcome = trace.finish(not self.edges.rules.has_one_source)
        elif self.size < size:
            events, outcome = events.take(np.arange(self.size)), outcome[: self.size]
        changes, rings = self.results.changes(), self.results.ring_changes()
        ran = reached[: self.size] if self.is_traced else None
        ignored = self.ignored[self.ignored < self.size] if len(self.ignored) else None
        features = self.features.finish() if with_features else None
        return Applied(events, outcome, changes, rings, ran, ignored, features)

    def _run_block(self) -> cython.int:
        """Run the next BLOCK events, or a few more so that a row or a record stays whole."""
        start, stop = self.start, min(self.start + BLOCK, self.size)
        while stop < self.size and self._continues_record(stop):
            stop += 1
        count: cython.int = stop - start
        self.vertices = cython.cast(cython.p_int, self._vertices.reserve(2 * count, keep=0))
        memset(self.vertices, 0, 2 * count * cython.sizeof(cython.int))
        self.edges.reserve(2 * count if self.inserts else 0)
        try:
            self._look_up(count)
            for i in range(-2 * STRIDE, count):  # the steps before 0 only prefetch
                self._look_ahead(i, count)
                at = start + i
                if i < 0 or self.ops[at] == ROW_EDGE:
                    continue
                if self._must_stop(at):
                    self.size = at
                    break
                self.graph.time = self.times[at]
                if self.has_features:
                    at += self._note_ends(i, count)
                if self.is_traced:
                    self._run_traced(i, count)
                else:
                    self.outcomes[at] = self.edges.apply(
                        self._source_of(at),
                        self.ops[at],
                        self.vertices[2 * i],
                        self.vertices[2 * i + 1],
                        self.times[at],
                        self.origins[at] if self.origins else NO_ORIGIN,
                    )
                    self.graph.event += 1
                if self.has_features and not (at + 1 < stop and self._continues_record(at + 1)):
                    self.features.end_record(at)
            self.results.collect()
        finally:
            self._forget_unused(count)
        self.start = stop
        return 0

    def _look_up(self, count: cython.int) -> cython.int:
        """Fill `vertices` for a block of `count` events. If it may insert, new ids are added."""
        ends, first = cython.address(self.ends), 2 * self.start
        if not self.edges.has_rows:
            return self.graph.ids.lookup_all(ends, first, 2 * count, self.vertices, self.inserts)
        self.chosen.size = 0
        for i in range(count):
            if not _is_about_rows(self.ops[self.start + i]):
                self.chosen.append(2 * i)
                self.chosen.append(2 * i + 1)
        places, size = self.chosen.items, self.chosen.size
        self.graph.ids.lookup_some(ends, first, places, size, self.vertices, create=True)
        for source in range(self.edges.source_count):
            found = self.edges.source_at[source]
            if found and cython.cast(BaseSource, found).has_rows:
                self._look_up_keys(source, count)
        return 0

    def _look_up_keys(self, source: cython.int, count: cython.int) -> cython.int:
        """Put the row numbers of one source's keys in `vertices`, and make room for those rows."""
        self.chosen.size = 0
        for i in range(count):
            if _has_key(self.ops[self.start + i]) and self._source_of(self.start + i) == source:
                self.chosen.append(2 * i)
        table, keys = self.edges.source_at[source], self.chosen.size
        cython.cast(RowSource, table).reserve(keys, count - keys)
        ends = cython.address(self.ends)
        return cython.cast(RowSource, table).rows.keys.lookup_some(
            ends, 2 * self.start, self.chosen.items, keys, self.vertices, create=True
        )

    def _forget_unused(self, count: cython.int) -> cython.int:
        """End a block: forget the vertices and rows that have no edge, and empty the logs."""
        core = self.graph.order.core
        for i in range(count if self.inserts else 0):
            u, v = self.vertices[2 * i], self.vertices[2 * i + 1]
            if _has_key(self.ops[self.start + i]):
                table = self.edges.source_at[self._source_of(self.start + i)]
                cython.cast(RowSource, table).rows.discard(u)
            elif not (core[u] and core[v]):
                self.edges.live.forget_if_isolated(u)
                self.edges.live.forget_if_isolated(v)
        self.edges.tidy()
        return 0

    def _must_stop(self, at: cython.Py_ssize_t) -> cython.bint:
        """Return whether the batch ends before event `at`, because it has passed `max_changes`.

        It can only end between groups. Without groups, raise TooManyChangesError instead.
        """
        if self.results.size() + self.meetings <= self.max_changes:
            return False
        if self.groups:
            return at > 0 and self.groups[at] != self.groups[at - 1]
        with cython.gil:
            raise TooManyChangesError(at)

    def _look_ahead(self, i: cython.int, count: cython.int) -> None:
        """Prefetch in two stages for the events after event `i` of the block.

        For the far event, ask for its vertices' records. For the near one, those have arrived, so
        ask for the lists that they point to.
        """
        near: cython.int = i + STRIDE
        far: cython.int = near + STRIDE
        if far < count:
            if self.is_traced:
                self._fetch_columns(self.start + far)
            source, u = self._source_of(self.start + far), self.vertices[2 * far]
            if _has_key(self.ops[self.start + far]):
                prefetch(cython.cast(RowSource, self.edges.source_at[source]).rows.firsts + u)
            else:
                self.edges.fetch(source, u, self.vertices[2 * far + 1])
            if self.ops[self.start + far] == ROW_EDGE:  # the trace will read its ids
                self.graph.ids.fetch_key(u)
                self.graph.ids.fetch_key(self.vertices[2 * far + 1])
        if 0 <= near < count and not _has_key(op := self.ops[self.start + near]):
            u, v = self.vertices[2 * near], self.vertices[2 * near + 1]
            self.edges.live.fetch_further(u, v, op in (INSERT, ROW_EDGE))

    def _fetch_columns(self, at: cython.Py_ssize_t) -> None:
        """Prefetch an event's time, cutoff and origin.

        These are read in order, but among so many random reads the processor does not notice that.
        """
        prefetch(self.times + at)
        if self.cutoffs:
            prefetch(self.cutoffs + at)
        if self.origins:
            prefetch(self.origins + at)

    def _continues_record(self, at: cython.Py_ssize_t) -> cython.bint:
        """Return whether event `at` must be in the same block as the one before it."""
        if self.ops[at] == ROW_EDGE:
            return True
        return self.has_features and self.groups and self.groups[at] == self.groups[at - 1]

    def _note_ends(self, i: cython.int, count: cython.int) -> cython.int:
        """Tell `features` of the vertices of event `i`, before it runs.

        Return the number of ROW_EDGE events that follow it, which run with it.
        """
        op = self.ops[self.start + i]
        edge_count: cython.int = 0
        if _has_key(op):
            while (
                i + edge_count + 1 < count and self.ops[self.start + i + edge_count + 1] == ROW_EDGE
            ):
                edge_count += 1
                self._note_edge(i + edge_count)
            table = self.edges.source_at[self._source_of(self.start + i)]
            edge = first_edge(cython.cast(RowSource, table).rows, self.vertices[2 * i])
            while edge and not edge_count:
                self.features.old_ends.append(edge.u)
                self.features.old_ends.append(edge.v)
                edge = next_edge(cython.cast(RowSource, table).rows, edge)
        elif op == TRUNCATE:
            self.features.truncates = True
        elif op in (REMOVE_VERTEX, ACT):
            self.features.ends.append(self.vertices[2 * i])
        elif op != TICK:
            self._note_edge(i)
        return edge_count

    def _note_edge(self, i: cython.int) -> cython.int:
        """Tell `features` of both ends of an edge, even if it was ignored and made a self-loop."""
        u, v = self.vertices[2 * i], self.vertices[2 * i + 1]
        source = self.edges.source_at[self._source_of(self.start + i)]
        if u == v and not cython.cast(BaseSource, source).has_actions:  # an object is no vertex
            name = id_at(cython.address(self.given), 2 * (self.start + i) + 1)
            v = self.graph.ids.lookup(name, create=True)
            self.edges.live.maybe_isolated.append(v)
        self.features.ends.append(u)
        return self.features.ends.append(v)

    def _run_traced(self, i: cython.int, count: cython.int) -> cython.int:
        """Run event `i` of the block after any expiries that are due, and record all in the trace.

        An event that moves no edge still gets an entry in the trace, to show its outcome.
        """
        at = self.start + i
        edge_count: cython.int = 0  # the ROW_EDGE events that follow this one
        while i + edge_count + 1 < count and self.ops[at + edge_count + 1] == ROW_EDGE:
            edge_count += 1
        op: cython.int = self.ops[at]
        source, time = self._source_of(at), self.times[at]
        is_late = False
        if self.cutoffs:
            self.edges.expire(self.cutoffs[at])
            is_late = self.edges.is_late(source, time, self.cutoffs[at])

        traced_before = self.graph.event
        if _is_about_rows(op):
            self._run_on_rows(i, edge_count)
            op, outcome = ROW, LATE if is_late and edge_count else UNCHANGED
        elif op == ACT:
            outcome = self._run_action(i)
        elif is_late and op == INSERT:
            outcome = LATE
        else:
            u, v = self.vertices[2 * i], self.vertices[2 * i + 1]
            origin = self.origins[at] if self.origins else NO_ORIGIN
            outcome = self.edges.apply(source, op, u, v, time, origin)
        if self.cutoffs:
            self.edges.expect_time(source, time)
        if self.has_features and outcome == LATE:
            self.features.is_late = True
        if self.graph.event == traced_before or (op == ACT and outcome == LATE):
            ends = cython.address(self.ends)
            first, second = id_at(ends, 2 * at), id_at(ends, 2 * at + 1)
            self.edges.live.trace.add(source, op, first, second, time, outcome)
            self.graph.event += 1
        for done in range(at, at + edge_count + 1):
            self.reached[done] = self.graph.event
        return 0

    def _run_action(self, i: cython.int) -> cython.int:
        """Run an ACT, and return the outcome that it has apart from its new edges."""
        at = self.start + i
        number, time = self._source_of(at), self.times[at]
        actor, subject = self.vertices[2 * i], self.vertices[2 * i + 1]
        origin = self.origins[at] if self.origins else NO_ORIGIN
        action = Sighting(time, origin, NO_ORIGIN, 1, actor, subject, subject=0, older=0, newer=0)
        now = self.event_times[at] if self.event_times else time
        cutoff = self.edges.cutoff_of(number, self.cutoffs[at]) if self.cutoffs else -NEVER
        source = self.edges.source_at[number]
        met_before = cython.cast(TogetherSource, source).meetings
        is_late = cython.cast(TogetherSource, source).act(action, now, cutoff)
        self.meetings += cython.cast(TogetherSource, source).meetings - met_before
        return LATE if is_late else UNCHANGED

    def _run_on_rows(self, i: cython.int, edge_count: cython.int) -> cython.int:
        """Run a TRUNCATE, or give a row the `edge_count` ROW_EDGE events that follow it."""
        at = self.start + i
        source, time = self._source_of(at), self.times[at]
        if self.ops[at] == TRUNCATE:
            return cython.cast(RowSource, self.edges.source_at[source]).withdraw(time)
        origin = self.origins[at] if self.origins else NO_ORIGIN
        row, ends = self.vertices[2 * i], self.vertices + 2 * i + 2
        is_late: cython.bint = self.cutoffs and self.edges.is_late(source, time, self.cutoffs[at])
        change = RowChange(self.ops[at], row, ends, edge_count, time, origin)
        return cython.cast(RowSource, self.edges.source_at[source]).set_row(change, is_late)

    def _source_of(self, at: cython.Py_ssize_t) -> cython.int:
        return self.sources[at] if self.sources else 0


def _has_key(op: cython.int) -> cython.bint:
    """Return whether an event's ids are a row's key."""
    return op in (ROW, NEW_ROW, EDGE_ROW)


def _is_about_rows(op: cython.int) -> cython.bint:
    return _has_key(op) or op == TRUNCATE
