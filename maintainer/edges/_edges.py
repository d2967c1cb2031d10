"""The one way in for events, which routes each to its source and applies the graph's rules."""

from itertools import zip_longest
from typing import Any

import cython
from cython.cimports.maintainer.edges._earned_source import EarnedSource
from cython.cimports.maintainer.edges._edge_source import EdgeSource
from cython.cimports.maintainer.edges._hubs import Hubs
from cython.cimports.maintainer.edges._live import LiveEdges
from cython.cimports.maintainer.edges._row_source import RowSource
from cython.cimports.maintainer.edges._source import (
    APPLIED,
    EXPIRE,
    INSERT,
    NEVER,
    REMOVE_VERTEX,
    TICK,
    UNCHANGED,
    BaseSource,
)
from cython.cimports.maintainer.edges._together_source import TogetherSource
from cython.cimports.maintainer.graph._graph import Graph, end_event
from cython.cimports.maintainer.graph._prefetch import fetch_ends
from cython.cimports.maintainer.ids._id_columns import Id
from cython.cimports.maintainer.ids._types import Limits
from cython.cimports.maintainer.support._int_list import IntList

from maintainer.edges.ignore_list import IgnoreList

_NOTHING_IGNORED = IgnoreList()


class Edges:
    """The owner of a graph's sources, rules and live edges, and of the `Graph` that they feed.

    The maintainer's `Engine` owns it, and only the thread that holds the engine's lock may use it.
    An update calls `reserve`, looks up its ids, runs its events, reads the graph's logs, and then
    calls `tidy`. The caller also applies the ignore list, which is only kept here.

    `source_at` has a pointer to each of `sources`, or NULL for a dropped one, for code that holds
    no GIL.
    """

    def __init__(self, rules: Any, label_bits: cython.int) -> None:
        self.graph = Graph(Limits(rules.ring_min_size, rules.scoped), label_bits)
        self.live = LiveEdges(self.graph)
        self.source_at: cython.pp_void
        self.extra_windows: cython.p_longlong
        self.first_due: cython.p_longlong
        self.live.evidence.sources = self.source_at
        self.sources: list[Any] = []
        self.neighbours = IntList()
        self.rules = rules
        self.set_ignored(_NOTHING_IGNORED)
        self._adopt_sources(rules, time=0)
        self.choose_hubs()

    def reserve(self, vertices: cython.Py_ssize_t) -> cython.int:
        """Make room for this many new vertices."""
        self.graph.reserve(vertices)
        if self.live.has_hubs:
            self.live.hubs.aside.reserve(self.graph.capacity, self.graph.ids.end)
        if self.has_earned_edges or self.live.has_pins:
            self.live.reserve_pins()
            for i in range(self.source_count):
                if self.source_at[i]:
                    cython.cast(BaseSource, self.source_at[i]).reserve_vertices()
        return 0

    def apply(
        self,
        source: cython.int,
        op: cython.int,
        u: cython.int,
        v: cython.int,
        time: cython.longlong,
        origin: cython.longlong,
    ) -> cython.int:
        """Run one event that is not about rows or an action, and return its `Outcome`."""
        if op == REMOVE_VERTEX:
            changed = self.remove_vertex(u)
        elif u == v or op == TICK:
            return UNCHANGED
        elif self.is_plain:  # nothing stands between the event and the graph
            changed = self.graph.link(u, v) if op == INSERT else self.graph.unlink(u, v)
            end_event(self.graph)
            return APPLIED if changed else UNCHANGED
        elif op == INSERT:
            changed = cython.cast(BaseSource, self.source_at[source]).insert(u, v, time, origin)
        else:  # an EXPIRE forces the edge out, however often it was inserted
            changed = cython.cast(BaseSource, self.source_at[source]).remove(u, v, op == EXPIRE)
        self.live.end_event()
        return APPLIED if changed else UNCHANGED

    def expire(self, cutoff: cython.longlong) -> cython.int:
        """Expire every edge and row that the cutoff has passed, in the order that they fell due.

        An edge falls due at the time when it was last seen, plus its source's extra window,
        which is how long that source's edges outlive a cutoff. A source is only asked once the
        cutoff has reached its bound in `first_due`.
        """
        while True:
            first: cython.int = 0
            for i in range(1, self.source_count):
                if self.first_due[i] < self.first_due[first]:
                    first = i
            due, extra = self.first_due[first], self.extra_windows[first]
            if due > cutoff or due == NEVER:
                return 0
            source = self.source_at[first]
            seen = cython.cast(BaseSource, source).oldest(cutoff - extra) if source else NEVER
            if seen > cutoff - extra or seen == NEVER or seen + extra > due:
                self.first_due[first] = _later_by(seen, extra)
            else:
                cython.cast(BaseSource, source).expire(seen)

    def expect_time(self, source: cython.int, time: cython.longlong) -> None:
        """Note that a source may just have seen something at this time, which must expire too."""
        if cython.cast(BaseSource, self.source_at[source]).timed:
            due = _later_by(time, self.extra_windows[source])
            self.first_due[source] = min(self.first_due[source], due)

    def cutoff_of(self, source: cython.int, cutoff: cython.longlong) -> cython.longlong:
        """Return the latest time that a batch's cutoff has put out of one source's window."""
        timed = cython.cast(BaseSource, self.source_at[source]).timed
        return cutoff - self.extra_windows[source] if timed else -NEVER

    def is_late(
        self, source: cython.int, time: cython.longlong, cutoff: cython.longlong
    ) -> cython.bint:
        """Return whether something that a source saw at `time` has already expired by `cutoff`."""
        timed = cython.cast(BaseSource, self.source_at[source]).timed
        return timed and time <= cutoff - self.extra_windows[source]

    def remove_vertex(self, vertex: cython.int) -> cython.int:
        """Remove a vertex's edges from every source, and return whether it had any."""
        self.live.list_neighbours(vertex, self.neighbours)
        neighbours, count = self.neighbours.items, self.neighbours.size
        if not (count or self.live.is_pinned(vertex)):
            return False
        for i in range(self.source_count):
            if self.source_at[i]:
                cython.cast(BaseSource, self.source_at[i]).forget_edges(vertex, neighbours, count)
        for at in range(count - 1, -1, -1):  # backwards, since a list is searched from its end
            self.live.remove_all_holds(vertex, neighbours[at])
        return count > 0

    def fetch(self, source: cython.int, u: cython.int, v: cython.int) -> None:
        """Prefetch what an event from this source will first read to change this edge."""
        if self.is_plain:
            fetch_ends(self.graph, u, v)
            return
        self.live.fetch(u, v)
        cython.cast(BaseSource, self.source_at[source]).fetch(u, v)

    def tidy(self) -> None:
        """Empty the logs, and forget the vertices and rows that have no edge.

        Call it once the logs have been read, and no number that was looked up is still needed.
        """
        self.live.tidy()
        for i in range(self.source_count if self.has_rows else 0):
            if self.source_at[i] and cython.cast(BaseSource, self.source_at[i]).has_rows:
                cython.cast(RowSource, self.source_at[i]).rows.forget_discarded()

    # The rules

    def set_ignored(self, ignored: Any) -> None:
        """Make this `IgnoreList` the one in force. No vertex is removed."""
        self.matcher = ignored._matcher if ignored else None
        self.ignored = ignored

    def is_ignored(self, u: Id, v: Id) -> cython.int:
        """Return whether either end of an edge is on the ignore list."""
        if self.matcher is None:
            return False
        scoped: cython.bint = self.rules.scoped
        return self.matcher.matches(u, scoped) or self.matcher.matches(v, scoped)

    def matching(self, patterns: Any) -> Any:
        """Return the known ids that an `IgnoreList` matches."""
        return patterns._matcher.in_table(self.graph.ids, self.rules.scoped)

    def set_extra_windows(self, extra_windows: Any) -> cython.int:
        """Set how long each source's edges outlive a cutoff. A source that is left out gets 0."""
        for i in range(self.source_count):
            self.extra_windows[i] = extra_windows[i] if i < len(extra_windows) else 0
            self.first_due[i] = -NEVER - 1  # which has `expire` ask the source
        return 0

    def adopt_rules(self, rules: Any, time: cython.longlong) -> cython.int:
        """Put new rules in force, or raise ValueError and change nothing.

        This is the first step of a change of rules. If `max_degree` differs, the caller must end
        that event with `choose_hubs`.
        """
        for old, new in zip(self.rules.sources, rules.sources, strict=False):
            if old and new and old != new:
                raise ValueError(f"{old} cannot become {new}; drop it, and then add the other")
        has_limits = self.rules.max_degree or self.rules.ring_min_size
        if rules.scoped != self.rules.scoped and has_limits:
            raise ValueError("scoped cannot change while there are limits")
        if rules.ring_min_size != self.rules.ring_min_size:
            self.graph.rings.set_min_size(Limits(rules.ring_min_size, rules.scoped))
        self.rules = rules
        return self._adopt_sources(rules, time)

    def choose_hubs(self) -> cython.int:
        """Make the hubs exactly the vertices above `max_degree`."""
        live, limits = self.live, Limits(self.rules.max_degree, self.rules.scoped)
        if self.rules.max_degree and not live.has_hubs:
            live.hubs, live.has_hubs = Hubs(self.graph, limits), True
        if live.has_hubs:
            live.hubs.set_limits(limits)
            with cython.nogil:
                live.hubs.choose_afresh()
        if not self.rules.max_degree:
            live.hubs, live.has_hubs = None, False
        return self._update_flags()

    def _adopt_sources(self, rules: Any, time: cython.longlong) -> cython.int:
        """Create the new sources, fit the others to the rules, and empty those that are dropped."""
        self.live.keep_links(rules.links)
        source: BaseSource
        kept = []
        for number, (source, kind) in enumerate(zip_longest(self.sources, rules.sources)):
            if source is None and kind is not None:
                source = _new_source(self.live, number, kind)
            if source is not None:
                source.reshape(rules.has_one_source and kind is not None, rules.evidence)
                if kind is None:
                    source.withdraw(time)
            kept.append(source if kind else None)
        self.sources = kept[: len(rules.sources)]
        self.source_count = self.live.evidence.source_count = len(self.sources)
        for i in range(self.source_count):
            source = self.sources[i]
            self.source_at[i] = (
                cython.NULL if source is None else cython.cast(cython.p_void, source)
            )
        self.live.has_evidence = rules.evidence
        self._update_flags()
        return self.reserve(0)

    def _update_flags(self) -> cython.int:
        """Recompute the flags that sum up the sources.

        `is_plain` says that an event can go straight to the graph, as no source stores anything of
        its own, `max_degree` is off, and no snapshot is under way.
        """
        present = [source for source in self.sources if source is not None]
        self.has_rows = True in [source.has_rows for source in present]
        self.has_times = True in [source.timed for source in present]
        self.has_actions = True in [source.has_actions for source in present]
        self.has_earned_edges = self.rules.has_earned_edges
        first = present[0]
        has_notes = not isinstance(first, EdgeSource) or cython.cast(EdgeSource, first).has_notes()
        self.is_plain = not (has_notes or self.live.has_hubs or self.live.is_copying)
        return 0

    # Snapshots, which copy the graph piece by piece while updates go on

    def begin_copy(self) -> cython.int:
        """Start to keep the old state of whatever changes, for a snapshot, until `end_copy`."""
        self.live.begin_copy()
        source: BaseSource
        for source in self.sources:
            if source is not None:
                source.begin_copy()
        return self._update_flags()

    def end_copy(self) -> cython.int:
        self.live.end_copy()
        source: BaseSource
        for source in self.sources:
            if source is not None:
                source.end_copy()
        return self._update_flags()


def _later_by(time: cython.longlong, length: cython.longlong) -> cython.longlong:
    """Add a length to a time, without passing either end of the range of times."""
    if time == NEVER or (length > 0 and time > NEVER - length):
        return NEVER
    return -NEVER if length < 0 and time < -NEVER - length else time + length


def _new_source(live: LiveEdges, number: int, kind: Any) -> Any:
    """Return an empty source of the class that suits a `Source` of the rules."""
    if kind.rows:
        return RowSource(live, number, kind.timed, kind.min_count)
    if kind.together:
        return TogetherSource(live, number, kind)
    if kind.min_count > 1:
        return EarnedSource(live, number, kind)
    return EdgeSource(live, number, kind.counted, kind.timed)
