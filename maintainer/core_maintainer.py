"""`CoreMaintainer`, the library's entry point. Its compiled `Engine` does the work."""

import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from operator import index
from typing import Any, Self

import numpy as np

from maintainer import convert
from maintainer._engine import Engine
from maintainer.batches import _bulk, _ring_ranking, _rule_change
from maintainer.batches._batch import Batch
from maintainer.edges import _check
from maintainer.edges.ignore_list import IgnoreList
from maintainer.graph import _queries, _ring_queries
from maintainer.storage import snapshot
from maintainer.storage.image import GraphImage
from maintainer.storage.pieces import Piece
from maintainer.storage.snapshot import PathLike
from maintainer.streaming import Freezer, FrozenGraph, GraphLoader
from maintainer.values._pairs import edge_ends
from maintainer.values.answers import (
    Applied,
    Component,
    Page,
    Ring,
    RingChoice,
    RingFacts,
    RingPage,
    Stats,
)
from maintainer.values.columns import (
    AnyId,
    Changes,
    Column,
    CoreChange,
    Events,
    Ids,
    Op,
    VertexId,
    Whole,
    whole,
)
from maintainer.values.ring_changes import Link, RingChanges
from maintainer.values.rules import Limits, Rules, Source, Together, by_type

MAX_CORE = (1 << 16) - 1

_INSERT, _REMOVE = int(Op.INSERT), int(Op.REMOVE)  # reading an enum's member is slow
_NO_IDS = Ids(np.empty(0, np.int64))
_AS_IT_IS: Any = object()  # the default in `configure`, where None means "no limit"


class CoreMaintainer:
    """A simple undirected graph that keeps every vertex's exact core number as edges come and go.

    The k-core is the largest subgraph in which every vertex has at least k neighbours. A vertex's
    core number, or just its core, is the highest k whose k-core holds it. A vertex exists only
    while it has an edge.

    An edge is *live* from its insertion until it is removed or expires. A live edge *counts*
    towards the cores unless it ends in a hub, which is a vertex over `max_degree`; then it is *set
    aside*. Without `max_degree`, every live edge counts.

    Ids are signed 64-bit integers or strings, and as in a dict, 42 is not "42". A method that takes
    ids raises TypeError for another type, OverflowError for a larger integer, and ValueError for a
    string of over 1 MiB.

    Any thread may call any method. Calls take turns under a lock, so a signal handler must not make
    one. A batch that is interrupted, or runs out of memory, leaves a consistent graph with some of
    its events applied and their changes unreported.

    Args:
        counted: Keep an edge until it has been removed as often as it was inserted.
        timed: Remember when each edge was last seen, so that `apply` can expire it.
        rows: Make the graph from the rows of a table, each with its own edges. See `set_row`.
        min_count: How often an edge must have been seen to be live. See `Source.min_count`.
        together: Join the actors that act on the same object at about one time. See `act`.
        ring_core: Keep the rings of this k-core. See `track_rings`.
        ignore, max_degree, ring_min_size, evidence: See `configure`.

    Raises:
        ValueError: If more than one of `counted`, `rows` and `together` is set, or a limit or a
            pattern is invalid.

    >>> m = CoreMaintainer.from_edges([("a", "b"), ("b", "c")])
    >>> sorted(m.insert_edge("c", "a"))[0]
    CoreChange(vertex='a', old=1, new=2)
    >>> m.core_number("b")
    2
    """

    _engine: Engine
    _freezer: Freezer

    def __new__(cls, *_: Any, **__: Any) -> Self:
        """Give every instance an empty graph, even if a subclass never calls `__init__`."""
        maintainer = super().__new__(cls)
        maintainer._engine, maintainer._freezer = Engine(Rules()), Freezer()
        return maintainer

    def __init__(
        self,
        *,
        counted: bool = False,
        timed: bool = False,
        rows: bool = False,
        ring_core: Whole = 0,
        ignore: Iterable[str] = (),
        max_degree: Limits = None,
        ring_min_size: Limits = None,
        evidence: bool = False,
        min_count: int = 1,
        together: Together | None = None,
    ) -> None:
        limits = by_type(max_degree, "max_degree"), by_type(ring_min_size, "ring_min_size")
        source = Source(counted, timed, rows, min_count, together)
        self._engine = Engine(Rules((source,), *limits, evidence))
        self.ignore_from_now(ignore)
        self.track_rings(ring_core)

    @classmethod
    def with_rules(cls, rules: Rules, ring_core: Whole = 0) -> Self:
        """Return an empty graph that follows these rules.

        Use it for what the constructor cannot ask for: several sources of edges, or many graphs in
        one maintainer.

        Args:
            rules: The graph's sources and limits.
            ring_core: As for `track_rings`.

        >>> m = CoreMaintainer.with_rules(Rules((Source(), Source(timed=True))))
        >>> len(m.rules.sources)
        2
        """
        maintainer = cls()
        maintainer._engine = Engine(rules)
        maintainer.track_rings(ring_core)
        return maintainer

    @classmethod
    def _with_label_bits(cls, bits: int) -> Self:
        """Return an empty graph with so few k-order labels that relabelling is frequent.

        This is for tests. No shell may have more than 2^bits vertices.
        """
        maintainer = cls()
        maintainer._engine = Engine(Rules(), bits)
        return maintainer

    # Updates

    def insert_edge(self, u: AnyId, v: AnyId) -> list[CoreChange]:
        """Insert the edge between `u` and `v`, and add either vertex if it is new.

        A self-loop or a repeated insert changes no core. The edge is given time 0 and the first
        source; use `apply` to give others.

        Returns:
            One `CoreChange` for each vertex whose core changed, in no particular order.

        Raises:
            ValueError: If the graph is made of rows. Use `set_row` for those.

        >>> m = CoreMaintainer.from_edges([(1, 2)])
        >>> m.insert_edge(2, 3)
        [CoreChange(vertex=3, old=0, new=1)]
        """
        return self._apply_one(_INSERT, u, v)

    def remove_edge(self, u: AnyId, v: AnyId) -> list[CoreChange]:
        """Remove the edge between `u` and `v`, if there is one.

        A vertex that loses its last edge is forgotten. In a `counted` graph, this undoes one
        insert.

        Returns:
            One `CoreChange` for each vertex whose core changed, in no particular order.

        Raises:
            ValueError: If the graph is made of rows. Use `set_row` for those.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3)])
        >>> m.remove_edge(2, 3)
        [CoreChange(vertex=3, old=1, new=0)]
        """
        return self._apply_one(_REMOVE, u, v)

    def remove_vertex(self, vertex: AnyId) -> list[CoreChange]:
        """Remove a vertex and all its edges, whichever sources or rows gave them.

        An unknown vertex is no error.

        Returns:
            One `CoreChange` for each vertex whose core changed, with its net change.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> sorted(m.remove_vertex(1))[0]
        CoreChange(vertex=1, old=2, new=0)
        """
        return self._apply_one(Op.REMOVE_VERTEX, vertex, vertex)

    def insert_edges(self, edges: Any) -> Changes:
        """Insert many edges, in order. This is much faster than a loop over `insert_edge`.

        Args:
            edges: Pairs of ids, or an array of shape (n, 2).

        Returns:
            Every core change, in order. A vertex may change more than once; see `Changes.net`.

        Raises:
            ValueError: If an item is not a pair, or the graph is made of rows. After that, or a bad
                id, no edge has been inserted.

        >>> changes = CoreMaintainer().insert_edges([(1, 2), (2, 3)])
        >>> changes.vertex.tolist(), changes.new.tolist()
        ([1, 2, 3], [1, 1, 1])
        """
        return self.apply(_events_of(Op.INSERT, edges)).changes

    def remove_edges(self, edges: Any) -> Changes:
        """Remove many edges, in order. Absent ones are skipped.

        The argument, the result and the errors are those of `insert_edges`.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3)])
        >>> list(m.remove_edges([(2, 3), (8, 9)]))
        [CoreChange(vertex=3, old=1, new=0)]
        """
        return self.apply(_events_of(Op.REMOVE, edges)).changes

    def set_row(self, key: AnyId, edges: Any, time: int = 0) -> Changes:
        """Replace the edges of one row, in a graph that was made with `rows=True`.

        An edge lasts for as long as any row has it.

        Args:
            key: The row's key, an integer or a string. Keys are separate from vertex ids.
            edges: The row's new edges, as for `insert_edges`. With none, the row is deleted.
            time: When the row was seen.

        Returns:
            Every core change, in order. The row's removals come before its inserts.

        Raises:
            ValueError: If the graph is not made of rows, or an item is not a pair.

        >>> m = CoreMaintainer(rows=True)
        >>> _ = m.set_row("order 1", [("ann", "card 1")])
        >>> _ = m.set_row("order 1", [("ann", "card 2")])
        >>> m.neighbors("ann")
        ['card 2']
        """
        ends = Ids.concatenate([edge_ends([(key, key)]), edge_ends(edges)])
        ops = np.full(len(ends) // 2, Op.ROW_EDGE, np.uint8)
        ops[0] = Op.ROW
        return self.apply(Events(ops, ends, np.full(len(ops), time, np.int64))).changes

    def act(self, actor: AnyId, on: AnyId, time: int) -> Changes:
        """Note an action, in a graph that was made with `together`.

        The actor meets the others who acted on the same object within `Together.within`. For many
        actions, pass `Op.ACT` events to `apply`.

        Args:
            actor: The vertex that acts.
            on: The object that it acts on. That is no vertex, even if a vertex has the same id.
            time: When it acts. Actions must come nearly in the order of their times.

        Returns:
            Every core change, in order.

        Raises:
            ValueError: If the graph has no `together`.

        >>> m = CoreMaintainer(together=Together(within=30), min_count=2)
        >>> for url in ("url 1", "url 2"):
        ...     len(m.act("ann", url, time=0)), len(m.act("bob", url, time=10))
        (0, 0)
        (0, 2)
        """
        action = _events_of(Op.ACT, [(actor, on)])
        return self.apply(replace(action, time=np.array([index(time)], np.int64))).changes

    def apply(
        self,
        events: Events,
        cutoffs: Column | None = None,
        max_changes: int = sys.maxsize,
        *,
        groups: Column | None = None,
        extra_windows: Sequence[int] = (),
        graces: Sequence[int] = (),
        features: bool = False,
        event_times: Column | None = None,
    ) -> Applied:
        """Run a batch of events of any kinds, in order and without the GIL.

        Args:
            events: The inserts, removals and other events to run.
            cutoffs: For a timed graph, an int64 array with a time for each event. Edges last seen
                at or before `cutoffs[i]` expire just before event `i`. An insert that old is late,
                and is skipped.
            max_changes: Stop once the batch has made more changes than this, which bounds the
                memory of the result. Each meeting of two actors counts as a change.
            groups: An int64 array with a number for each event. Neighbouring events with the same
                number stay together: past `max_changes`, the batch ends before the next group and
                raises no error. `Applied.taken` says how many events ran.
            extra_windows: For each source, how long its edges outlive the cutoffs. This lets
                sources have windows of different lengths.
            graces: An older name for `extra_windows`, which is the one to use.
            features: Also return `Features`: the core, degree and ring of each group's vertices,
                as they were just after that group.
            event_times: An int64 array with the present time at each event, by which old actions
                are forgotten. Without it, that is the latest time of their source's actions.

        Returns:
            The events that ran, with their outcomes and their changes to cores and rings. Expiries
            are among those events, each with the time at which its edge was last seen.

        Raises:
            ValueError: If a column has the wrong type or length, if an event does not suit its
                source, or if there are cutoffs and no source is timed. No event has run.
            TooManyChangesError: If the batch passes `max_changes` and has no `groups`. The events
                that have run stay applied.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3)], times=[10, 20])
        >>> insert = Events(np.array([Op.INSERT], np.uint8), Ids.of([3, 4]), np.array([70]))
        >>> applied = m.apply(insert, cutoffs=np.array([10]))
        >>> [Op(op).name for op in applied.events.op], sorted(m)
        (['EXPIRE', 'INSERT'], [2, 3, 4])
        """
        with self._engine as engine:
            extra = extra_windows if len(extra_windows) else graces
            batch = Batch(engine.edges, events, cutoffs, groups, extra, event_times)
            applied = batch.run(max_changes, features)
            engine.last_ring_changes = applied.rings
            return applied

    def _apply_one(self, op: int, u: AnyId, v: AnyId) -> list[CoreChange]:
        """Run one event by the engine's fast path, or as a batch if that path cannot take it."""
        changes = self._engine.apply_one(op, u, v)
        return list(self.apply(_events_of(op, [(u, v)])).changes) if changes is None else changes

    # Sizes

    @property
    def vertex_count(self) -> int:
        """The number of vertices that have an edge that counts. `len(m)` is the same.

        >>> CoreMaintainer.from_edges([(1, 2), (2, 3)]).vertex_count
        3
        """
        with self._engine as engine:
            return engine.vertex_count()

    @property
    def edge_count(self) -> int:
        """The number of edges that count, which leaves out those of hubs.

        >>> CoreMaintainer.from_edges([(1, 2), (2, 3)]).edge_count
        2
        """
        with self._engine as engine:
            return engine.edge_count()

    @property
    def live_edge_count(self) -> int:
        """The number of live edges, including those that are set aside.

        >>> m = CoreMaintainer.from_edges([(0, 1), (0, 2), (0, 3), (1, 2)], max_degree=2)
        >>> m.live_edge_count, m.edge_count
        (4, 1)
        """
        with self._engine as engine:
            return engine.live_edge_count()

    @property
    def row_count(self) -> int:
        """The number of rows that have at least one edge.

        >>> m = CoreMaintainer(rows=True)
        >>> _ = m.set_row("order 1", [(1, 2), (1, 3)])
        >>> m.row_count
        1
        """
        with self._engine as engine:
            return engine.row_count()

    @property
    def hub_count(self) -> int:
        """The number of hubs.

        >>> m = CoreMaintainer.from_edges([(0, 1), (0, 2), (0, 3), (1, 2)], max_degree=2)
        >>> m.hub_count
        1
        """
        with self._engine as engine:
            return engine.hub_count()

    @property
    def max_core(self) -> int:
        """The highest core number, also called the degeneracy. It is 0 for an empty graph.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> m.max_core
        2
        """
        with self._engine as engine:
            return engine.max_core()

    @property
    def stats(self) -> Stats:
        """Counters of the work done since the maintainer was made or loaded.

        >>> m = CoreMaintainer()
        >>> _ = m.insert_edge(1, 2)
        >>> m.stats.promoted
        2
        """
        with self._engine as engine:
            return engine.stats()

    # One vertex, or one edge

    def core_number(self, vertex: AnyId) -> int:
        """Return a vertex's core number: the highest k whose k-core holds it.

        It is 0 for an unknown vertex, and for one with no edge that counts.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> m.core_number(1), m.core_number(4), m.core_number("nobody")
        (2, 1, 0)
        """
        with self._engine as engine:
            return engine.core_number(vertex)

    def degree(self, vertex: AnyId) -> int:
        """Return the number of a vertex's edges that count. It is 0 for an unknown vertex.

        >>> CoreMaintainer.from_edges([(1, 2), (2, 3)]).degree(2)
        2
        """
        with self._engine as engine:
            return engine.degree(vertex)

    def live_degree(self, vertex: AnyId) -> int:
        """Return the number of a vertex's live edges, including those that are set aside.

        >>> m = CoreMaintainer.from_edges([(0, 1), (0, 2), (0, 3), (1, 2)], max_degree=2)
        >>> m.live_degree(1), m.degree(1)
        (2, 1)
        """
        with self._engine as engine:
            return engine.live_degree(vertex)

    def is_hub(self, vertex: AnyId) -> bool:
        """Return whether a vertex is a hub, whose edges are set aside because of `max_degree`.

        >>> m = CoreMaintainer.from_edges([(0, 1), (0, 2), (0, 3), (1, 2)], max_degree=2)
        >>> m.is_hub(0), m.is_hub(1)
        (True, False)
        """
        with self._engine as engine:
            return engine.is_hub(vertex)

    def describe(self, vertices: Iterable[AnyId]) -> list[tuple[int, int, bool, int, int | None]]:
        """Return what the graph says of many vertices, all at one moment.

        Returns:
            For each vertex: its core number, its degree, whether it is a hub, its live degree, and
            the id of its ring or None.

        >>> CoreMaintainer.from_edges([(1, 2)], ring_core=1).describe([1, "nobody"])
        [(1, 1, False, 1, 1), (0, 0, False, 0, None)]
        """
        vertices = list(vertices)  # a generator could use the maintainer, and wait for the lock
        with self._engine as engine:
            return engine.describe(vertices)

    def neighbors(self, vertex: AnyId, *, limit: int = sys.maxsize) -> list[VertexId]:
        """Return a vertex's neighbours by the edges that count, in no particular order.

        Args:
            vertex: Any id. An unknown vertex has no neighbours.
            limit: The most neighbours to return.

        >>> sorted(CoreMaintainer.from_edges([(1, 2), (2, 3)]).neighbors(2))
        [1, 3]
        """
        with self._engine as engine:
            return _queries.neighbours(engine.graph, engine.find(vertex), limit)

    def set_aside_neighbors(self, vertex: AnyId, *, limit: int = sys.maxsize) -> list[VertexId]:
        """Return up to `limit` of a vertex's neighbours by the live edges that do not count.

        For a hub those are all its neighbours, and for any other vertex they are hubs.

        >>> m = CoreMaintainer.from_edges([(0, 1), (0, 2), (0, 3), (1, 2)], max_degree=2)
        >>> m.set_aside_neighbors(1), sorted(m.set_aside_neighbors(0))
        ([0], [1, 2, 3])
        """
        with self._engine as engine:
            return engine.set_aside_neighbours(vertex, limit)

    def has_edge(self, u: AnyId, v: AnyId) -> bool:
        """Return whether the edge between `u` and `v` is in the graph and counts.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3)])
        >>> m.has_edge(2, 1), m.has_edge(1, 3)
        (True, False)
        """
        with self._engine as engine:
            return engine.has_edge(u, v)

    def link(self, u: AnyId, v: AnyId) -> Link | None:
        """Return the evidence for an edge: the time, source and origin of the record behind it.

        Returns:
            A `Link`, or None if the edge is not live or `evidence` is off.

        >>> m = CoreMaintainer(evidence=True)
        >>> insert = np.array([Op.INSERT], np.uint8)
        >>> _ = m.apply(Events(insert, Ids.of([1, 2]), np.array([70]), origin=np.array([5])))
        >>> m.link(1, 2)
        Link(u=1, v=2, time=70, source=0, origin=5)
        """
        with self._engine as engine:
            return engine.link(u, v)

    # Sets of vertices

    def core_numbers(self) -> dict[VertexId, int]:
        """Return the core number of every vertex that has an edge that counts, keyed by its id.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> m.core_numbers()
        {1: 2, 2: 2, 3: 2, 4: 1}
        """
        return self.members().to_dict()

    def k_core(self, k: Whole) -> set[VertexId]:
        """Return the vertices of the k-core: those whose core number is at least `k`.

        Raises:
            TypeError: If `k` is not an integer.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> m.k_core(2)
        {1, 2, 3}
        """
        return set(self.members(k).ids.to_array().tolist())

    def k_shell(self, k: Whole) -> set[VertexId]:
        """Return the vertices of the k-shell: those whose core number is exactly `k`.

        Raises:
            TypeError: If `k` is not an integer.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> m.k_shell(1)
        {4}
        """
        return set(self.members(k, k).ids.to_array().tolist())

    def k_crust(self, k: Whole) -> set[VertexId]:
        """Return the vertices of the k-crust: those whose core number is at most `k`.

        Raises:
            TypeError: If `k` is not an integer.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> m.k_crust(1), m.k_crust(2)
        ({4}, {1, 2, 3, 4})
        """
        return set(self.members(1, k).ids.to_array().tolist())

    def k_corona(self, k: Whole) -> set[VertexId]:
        """Return the vertices of the k-corona: those in the k-core with just `k` neighbours in it.

        Raises:
            TypeError: If `k` is not an integer.

        >>> CoreMaintainer.from_edges([(1, 2), (2, 3)]).k_corona(1)
        {1, 3}
        """
        with self._engine as engine:
            return _queries.corona(engine.graph, whole(k))

    def degeneracy_order(self) -> list[VertexId]:
        """Return the vertices in an order in which core decomposition could have peeled them.

        Core numbers never fall along the list. No vertex has more neighbours after it than its core
        number.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> [m.core_number(vertex) for vertex in m.degeneracy_order()]
        [1, 2, 2, 2]
        """
        with self._engine as engine:
            return _queries.k_order(engine.graph)

    def members(
        self,
        low: Whole = 1,
        high: Whole = sys.maxsize,
        *,
        prefix: str = "",
        cursor: int = 0,
        limit: int = sys.maxsize,
    ) -> Page:
        """Return the vertices in a range of cores, with their core numbers, a page at a time.

        Updates may come between pages. A vertex that qualifies all the while is on exactly one
        page.

        Args:
            low: The lowest core number to include.
            high: The highest core number to include.
            prefix: If given, include only the string ids that start with it.
            cursor: The `cursor` of the page before, or 0 for the first page.
            limit: The most vertices on a page.

        Raises:
            TypeError: If `low` or `high` is not an integer.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> page = m.members(2, limit=2)
        >>> page.to_dict(), m.members(2, cursor=page.cursor).to_dict()
        ({1: 2, 2: 2}, {3: 2})
        """
        with self._engine as engine:
            cores = whole(low), whole(high)
            return _queries.members(engine.graph, *cores, prefix.encode(), cursor, limit)

    def histogram(self, *, prefix: str = "") -> dict[int, int]:
        """Return how many vertices have each core number. Cores that none has are left out.

        Args:
            prefix: If given, count only the string ids that start with it. That reads every vertex.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> m.histogram()
        {1: 1, 2: 3}
        """
        with self._engine as engine:
            return _queries.histogram(engine.graph, prefix.encode())

    def component(self, vertex: AnyId, k: Whole, *, limit: int = sys.maxsize) -> Component:
        """Return the connected part of the k-core that holds a vertex.

        Args:
            vertex: Where the search starts. If it is not in the k-core, the result is empty.
            k: The lowest core number to include.
            limit: The most vertices to return, and the most edges.

        Raises:
            TypeError: If `k` is not an integer.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> part = m.component(1, 2)
        >>> sorted(part.cores), len(part.edges), part.truncated
        ([1, 2, 3], 3, False)
        """
        with self._engine as engine:
            return _queries.component(engine.graph, engine.find(vertex), whole(k), limit)

    def hubs(
        self, *, prefix: str = "", start: int = 0, limit: int = sys.maxsize
    ) -> dict[VertexId, int]:
        """Return the live degree of each hub, keyed by its id, with the highest first.

        Args:
            prefix: If given, include only the string ids that start with it.
            start: How many hubs to skip.
            limit: The most hubs to return.

        >>> m = CoreMaintainer.from_edges([(0, 1), (0, 2), (0, 3), (1, 2)], max_degree=2)
        >>> m.hubs()
        {0: 3}
        """
        with self._engine as engine:
            return engine.hubs(prefix.encode(), start, limit)

    def matching(self, patterns: IgnoreList) -> Ids:
        """Return the ids that an ignore list matches, of the vertices that have a live edge.

        These are the vertices that `configure` would remove if it were given the same patterns. If
        edges have to be earned, it includes the actors, objects and vertices that have none yet.

        >>> m = CoreMaintainer.from_edges([("ann", "test-1")])
        >>> m.matching(IgnoreList(["test-*"])).to_array().tolist()
        ['test-1']
        """
        with self._engine as engine:
            return engine.edges.matching(patterns)

    # Rings

    def track_rings(self, k: Whole, time: int = 0) -> RingChanges:
        """Start to keep the rings: the connected parts of the k-core, each with a lasting id.

        After each later update, `ring_changes` says what happened to them.

        Args:
            k: Which k-core to follow. 0 turns rings off.
            time: The time to give the rings that form now.

        Returns:
            The changes that this call made. Any rings of another k dissolve, and then the rings
            that the graph already holds are formed.

        Raises:
            TypeError: If `k` is not an integer.
            ValueError: If `k` is not from 0 to 65,535.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        >>> [(change.event, change.members) for change in m.track_rings(2)]
        [('formed', [1, 2, 3])]
        """
        if not 0 <= (core := whole(k)) <= MAX_CORE:
            raise ValueError(f"k must be from 0 to {MAX_CORE}, not {k}")
        with self._engine as engine:
            engine.last_ring_changes = _rule_change.track_rings(engine.edges, core, time)
            return engine.last_ring_changes

    @property
    def ring_changes(self) -> RingChanges:
        """The changes that the latest update made to the rings, whichever thread made it.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)], ring_core=2)
        >>> _ = m.insert_edge(4, 1)
        >>> [(change.event, change.joined) for change in m.ring_changes]
        [('changed', [4])]
        """
        return self._engine.last_ring_changes

    @property
    def ring_core(self) -> int:
        """The k whose k-core is kept as rings, or 0 if rings are off.

        >>> CoreMaintainer(ring_core=3).ring_core
        3
        """
        with self._engine as engine:
            return engine.ring_core()

    @property
    def ring_count(self) -> int:
        """The number of rings that the graph has now.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)], ring_core=2)
        >>> m.ring_count
        1
        """
        with self._engine as engine:
            return engine.ring_count()

    @property
    def ring_sizes(self) -> Column:
        """An array with the number of members of each ring, in no particular order.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)], ring_core=2)
        >>> m.ring_sizes.tolist()
        [3]
        """
        with self._engine as engine:
            return _ring_queries.sizes(engine.graph)

    def rings(
        self,
        *,
        latest_first: bool = False,
        prefix: str = "",
        start: int = 0,
        limit: int = sys.maxsize,
    ) -> list[Ring]:
        """Return a summary of each ring that the graph has now, with the largest first.

        Args:
            latest_first: Put the most recently changed first instead.
            prefix: If given, include only the rings whose members' ids start with it. Only one
                member of each is tested, so it suits a prefix that they all share, such as their
                graph's name under `Rules.scoped`.
            start: How many rings to skip.
            limit: The most rings to return.

        >>> m = CoreMaintainer.from_edges([(1, 2), (3, 4), (4, 5)], ring_core=1)
        >>> [ring.size for ring in m.rings()]
        [3, 2]
        """
        with self._engine as engine:
            chosen = slice(start, min(start + limit, sys.maxsize))
            return _ring_queries.rings(engine.graph, latest_first, prefix.encode(), chosen)

    def rank_rings(
        self,
        choice: RingChoice,
        *,
        watch: IgnoreList | None = None,
        start: int = 0,
        limit: int = sys.maxsize,
    ) -> tuple[list[RingFacts], int]:
        """Return the facts of some rings in order, to choose which to look at first.

        Args:
            choice: Which rings to list, and their order.
            watch: The ids to count as `watched`.
            start: How many rings to skip.
            limit: The most rings to return.

        Returns:
            The facts, and how many rings the choice has in all.

        >>> m = CoreMaintainer.from_edges([("user:a", "card:1"), (3, 4), (4, 5)], ring_core=1)
        >>> facts, total = m.rank_rings(RingChoice("watched"), watch=IgnoreList(["user:a"]))
        >>> facts[0].types, facts[0].watched, total
        ({'card': 1, 'user': 1}, 1, 2)
        """
        with self._engine as engine:
            page = slice(start, min(start + limit, sys.maxsize))
            return _ring_ranking.rank(engine.graph, self.rules.scoped, choice, watch, page)

    def ring_of(self, vertex: AnyId) -> Ring | None:
        """Return a summary of the ring that a vertex is in, or None if it is in none.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)], ring_core=2)
        >>> m.ring_of(1).size, m.ring_of(4)
        (3, None)
        """
        with self._engine as engine:
            return engine.ring_of(vertex)

    def ring(self, ring: int, *, cursor: int = 0, limit: int = sys.maxsize) -> RingPage:
        """Return a ring's members and edges, a page at a time.

        Each edge is on the page of one of its two ends.

        Args:
            ring: The ring's id.
            cursor: The `cursor` of the page before, or 0 for the first page.
            limit: The most members on a page.

        Raises:
            KeyError: If there is no such ring, or it has ended.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)], ring_core=2)
        >>> page = m.ring(m.ring_of(1).id)
        >>> page.cores, len(page.edges)
        ({1: 2, 2: 2, 3: 2}, 3)
        """
        with self._engine as engine:
            return _ring_queries.page(engine.graph, ring, cursor, limit)

    def densest_part(self, ring: int, limit: int) -> RingPage:
        """Return the members of a ring that have the highest cores, and the edges between them.

        Args:
            ring: The ring's id.
            limit: The most members to return. At least one is returned.

        Raises:
            KeyError: If there is no such ring, or it has ended.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)], ring_core=1)
        >>> sorted(m.densest_part(m.ring_of(4).id, 3).cores)
        [1, 2, 3]
        """
        with self._engine as engine:
            return _ring_queries.densest(engine.graph, ring, max(limit, 1))

    def busiest_members(self, ring: int, limit: int) -> dict[VertexId, int]:
        """Return the degrees of a ring's best-connected members, by id and with the highest first.

        A degree also counts the neighbours outside the ring.

        Args:
            ring: The ring's id.
            limit: The most members to return. At least one is returned.

        Raises:
            KeyError: If there is no such ring, or it has ended.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)], ring_core=2)
        >>> m.busiest_members(m.ring_of(1).id, 1)
        {3: 3}
        """
        with self._engine as engine:
            return _ring_queries.busiest(engine.graph, ring, max(limit, 1))

    def check(self) -> None:
        """Verify the core numbers, and every structure behind them, by reading the whole graph.

        Raises:
            InvariantError: If anything is inconsistent.

        >>> CoreMaintainer.from_edges([(1, 2), (2, 3)]).check()
        """
        with self._engine as engine:
            _check.check(engine.edges)

    # Which edges count

    @property
    def rules(self) -> Rules:
        """The rules in force. Change them with `configure` or `change_rules`.

        >>> CoreMaintainer(max_degree=100).rules.max_degree
        {'': 100}
        """
        return self._engine.edges.rules

    @property
    def ignore(self) -> IgnoreList:
        """The ignore list in force. An edge with an end on it is never inserted.

        >>> "test-1" in CoreMaintainer(ignore=["test-*"]).ignore
        True
        """
        return self._engine.edges.ignored

    def ignore_from_now(self, ignored: IgnoreList | Iterable[str]) -> None:
        """Replace the ignore list for later events, and leave the graph as it is.

        Unlike `configure`, this does not remove the vertices that the new list matches.
        Events about their edges are ignored, so remove them with `remove_vertex`.

        Args:
            ignored: The whole new list: patterns, or an `IgnoreList`.

        >>> m = CoreMaintainer.from_edges([("ann", "test-1")])
        >>> m.ignore_from_now(IgnoreList(["test-*"]))
        >>> m.insert_edge("bob", "test-1"), m.neighbors("test-1")
        ([], ['ann'])
        """
        ignored = _as_list(ignored)
        with self._engine as engine:
            engine.edges.set_ignored(ignored)

    def configure(
        self,
        *,
        ignore: Iterable[str] = _AS_IT_IS,
        max_degree: Limits = _AS_IT_IS,
        ring_min_size: Limits = _AS_IT_IS,
        evidence: bool = _AS_IT_IS,
        time: int = 0,
    ) -> Applied:
        """Change which edges count, or which parts are rings. Settings that are left out stay.

        The whole change is one event. Each of the two limits is a number, None for no limit, or a
        dict by type, such as {"ip": 30, "": 500}. An id's type is what stands before its first
        colon. `Rules` says what the key "" covers.

        Args:
            ignore: The patterns of the new `IgnoreList`. Vertices that match are removed, and an
                edge with such an end is never inserted.
            max_degree: A vertex with more neighbours than this becomes a hub. Its edges are set
                aside until it has at most half of this number.
            ring_min_size: A connected part of the k-core is a ring only while it has this many
                members.
            evidence: Make each edge remember the `origin` of the event that last gave it. See
                `link`.
            time: The time of this event.

        Returns:
            The net changes to cores and rings, under one `Op.SETTINGS` event.

        Raises:
            ValueError: If a limit or a pattern is invalid. Nothing has changed.

        >>> m = CoreMaintainer.from_edges([(0, 1), (0, 2), (0, 3), (1, 2)])
        >>> applied = m.configure(max_degree=2)
        >>> m.hubs(), m.core_numbers(), len(applied.changes)
        ({0: 3}, {1: 1, 2: 1}, 4)
        """
        given = {"max_degree": max_degree, "ring_min_size": ring_min_size, "evidence": evidence}
        changed: dict[str, Any] = {name: new for name, new in given.items() if new is not _AS_IT_IS}
        ignored = None if ignore is _AS_IT_IS else _as_list(ignore)
        with self._freezer.lock:  # which keeps the rules from changing meanwhile
            return self.change_rules(replace(self.rules, **changed), ignore=ignored, time=time)

    def change_rules(
        self,
        rules: Rules,
        *,
        removed: Ids = _NO_IDS,
        time: int = 0,
        cutoff: int | None = None,
        ignore: IgnoreList | None = None,
        extra_windows: Sequence[int] = (),
        graces: Sequence[int] = (),
    ) -> Applied:
        """Replace the rules, and perhaps remove vertices and expire edges, all as one event.

        This is the general form of `configure`, and can also add and drop sources.

        Args:
            rules: The new rules. The edges that only a dropped source gave are removed. If
                `max_degree` differs, the hubs become exactly the vertices above it.
            removed: Vertices to remove.
            time: The time of this event.
            cutoff: If given, expire the edges that were last seen at or before it.
            ignore: If given, the new ignore list. The vertices that it matches are removed.
            extra_windows: As for `apply`.
            graces: An older name for `extra_windows`, which is the one to use.

        Returns:
            The net changes to cores and rings, under one `Op.SETTINGS` event.

        Raises:
            ValueError: If a source would change its kind, if `scoped` would change while there are
                limits, or if `extra_windows` is invalid. Nothing has changed.

        >>> m = CoreMaintainer.from_edges([(1, 2), (2, 3)])
        >>> list(m.change_rules(Rules(evidence=True), removed=Ids.of([3])).changes)
        [CoreChange(vertex=3, old=1, new=0)]
        """
        with self._freezer.lock:
            if (rules.sources, rules.evidence) != (self.rules.sources, self.rules.evidence):
                self._freezer.make_way()  # an open copy reads the tables that are about to change
            with self._engine as engine:
                extra = extra_windows if len(extra_windows) else graces
                applied = _rule_change.change_rules(
                    engine.edges, rules, ignore, removed, time, cutoff, extra
                )
                engine.last_ring_changes = applied.rings
                return applied

    # Other libraries

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        *,
        counted: bool = False,
        timed: bool = False,
        times: Any = None,
        ring_core: Whole = 0,
        ignore: Iterable[str] = (),
        max_degree: Limits = None,
        ring_min_size: Limits = None,
        evidence: bool = False,
    ) -> Self:
        """Build a graph from all its edges at once, in linear time.

        Directions, weights, self-loops and isolated vertices are dropped. `from_networkx`,
        `from_igraph` and `from_scipy` are other names for this method.

        Args:
            edges: Pairs of ids, an array or a data frame of shape (n, 2), a NetworkX or igraph
                graph, or a SciPy sparse adjacency matrix.
            times: An integer for each edge, which says when it was seen and makes the graph timed.
                Without it, every edge was seen at 0.
            counted, timed, ring_core, ignore, max_degree, ring_min_size, evidence: As for the
                constructor.

        Raises:
            ValueError: If `edges` or `times` has the wrong shape, or an option is invalid.

        >>> CoreMaintainer.from_edges([(1, 2), (2, 3), (3, 1), (3, 4)])
        <CoreMaintainer: 4 vertices, 4 edges, max core 2>
        """
        ends = convert.ends_of(edges)
        if times is not None:
            times = np.asarray(times)
            if times.shape != (len(ends) // 2,) or (times.size and times.dtype.kind not in "iu"):
                raise ValueError("times must hold one integer for each edge")
            times = np.require(times, np.int64, ["C", "A"])
        maintainer = cls.with_rules(Rules((Source(counted, timed or times is not None),)))
        maintainer.ignore_from_now(ignore)
        _bulk.load_edges(maintainer._engine.edges, ends, times)
        maintainer.configure(max_degree=max_degree, ring_min_size=ring_min_size, evidence=evidence)
        maintainer.track_rings(ring_core)
        return maintainer

    @classmethod
    def from_batches(
        cls,
        batches: Iterable[Any],
        *,
        counted: bool = False,
        scoped: bool = False,
        ignore: IgnoreList | Iterable[str] = (),
    ) -> Self:
        """Build a graph as `from_edges` does, from edges that come in parts.

        Only one part's ids are held at a time, which saves memory on a large input.

        Args:
            batches: The parts, each in any form that `from_edges` takes.
            counted: As for the constructor.
            scoped: As for `Rules`.
            ignore: The graph's `IgnoreList`. Edges with an end on it are left out.

        Raises:
            ValueError: If a part has the wrong shape.

        >>> CoreMaintainer.from_batches([[(1, 2), (2, 3)], [(3, 1)]]).max_core
        2
        """
        maintainer = cls.with_rules(Rules((Source(counted),), scoped=scoped))
        maintainer.ignore_from_now(ignore)
        _bulk.load_edges(maintainer._engine.edges, map(convert.ends_of, batches), None)
        return maintainer

    from_networkx = from_igraph = from_scipy = from_edges

    @classmethod
    def from_pandas(
        cls, frame: Any, source: Hashable = "source", target: Hashable = "target", **options: Any
    ) -> Self:
        """Build a graph from two columns of a data frame, with an edge for each row.

        Args:
            frame: A `pandas.DataFrame`.
            source, target: The names of the columns that hold each edge's two ids.
            options: Any keyword arguments of `from_edges`.

        Raises:
            KeyError: If the frame has no such column.
            ValueError: If either column has missing values.

        >>> import pandas
        >>> frame = pandas.DataFrame({"user": ["ann", "bob"], "card": ["c1", "c1"]})
        >>> CoreMaintainer.from_pandas(frame, "user", "card").degree("c1")
        2
        """
        return cls.from_edges(convert.ends_of_frame(frame, source, target), **options)

    def to_networkx(self) -> Any:
        """Return the edges that count as a `networkx.Graph`. Nodes have the attribute `core`.

        >>> CoreMaintainer.from_edges([("a", "b")]).to_networkx().nodes["a"]
        {'core': 1}
        """
        return convert.to_networkx(self.image().without_hubs(), self.core_numbers())

    def to_igraph(self) -> Any:
        """Return the edges that count as an `igraph.Graph`.

        Its vertices have the attributes `name`, which is the id, and `core`.

        >>> graph = CoreMaintainer.from_edges([("a", "b")]).to_igraph()
        >>> graph.vs["name"], graph.vs["core"]
        (['a', 'b'], [1, 1])
        """
        return convert.to_igraph(self.image().without_hubs(), self.core_numbers())

    def to_pandas(self) -> Any:
        """Return a `pandas.DataFrame` with a row for each edge that counts.

        The columns `source` and `target` hold its ends, in either order. A graph with one source
        and no rows also has `count` if it is counted, and `seen` if it is timed.

        >>> CoreMaintainer.from_edges([(1, 2)], times=[70]).to_pandas().columns.tolist()
        ['source', 'target', 'seen']
        """
        return convert.to_pandas(self.image().without_hubs())

    def to_scipy(self) -> tuple[Any, list[VertexId]]:
        """Return the adjacency matrix of the edges that count, and the id of each of its rows.

        The matrix is a symmetric `scipy.sparse.csr_array`.

        >>> matrix, ids = CoreMaintainer.from_edges([("a", "b")]).to_scipy()
        >>> matrix.toarray().tolist(), ids
        ([[0, 1], [1, 0]], ['a', 'b'])
        """
        return convert.to_scipy(self.image().without_hubs())

    # As a collection of vertices

    def __len__(self) -> int:
        return self.vertex_count

    def __bool__(self) -> bool:
        """Return True even for an empty graph, so that `given or CoreMaintainer()` keeps it."""
        return True

    def __contains__(self, vertex: object) -> bool:
        """Return whether a vertex has an edge that counts. A value that is no id gives False."""
        try:
            return self.core_number(vertex) > 0  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):  # it cannot be an id
            return False

    def __iter__(self) -> Iterator[VertexId]:
        """Iterate over a copy of the vertices' ids, so the graph may change during the loop."""
        return iter(self.members().ids.to_array().tolist())

    def __repr__(self) -> str:
        rings = f", {self.ring_count:,} rings at K={self.ring_core}" if self.ring_core else ""
        sizes = f"{self.vertex_count:,} vertices, {self.edge_count:,} edges"
        return f"<{type(self).__name__}: {sizes}, max core {self.max_core}{rings}>"

    def edges(self) -> list[tuple[VertexId, VertexId]]:
        """Return each edge that counts, once, as a pair of ids in either order.

        >>> sorted(map(sorted, CoreMaintainer.from_edges([(1, 2), (2, 3)]).edges()))
        [[1, 2], [2, 3]]
        """
        image = self.image().without_hubs()
        return list(zip(*image.ids.to_array()[image.edges].T.tolist(), strict=True))

    # Copies and storage

    def freeze(self, note: bytes = b"", *, with_ignore: bool = True) -> FrozenGraph:
        """Return a view of the graph as it is now, which can be saved while updates go on.

        Only one view at a time reads from the graph. If an earlier one is still open, its unread
        part is first copied into memory; see `is_frozen`.

        Args:
            note: Any bytes to store with the graph. `read_note` gives them back.
            with_ignore: Whether to store the ignore list too.

        >>> m = CoreMaintainer.from_edges([(1, 2)])
        >>> with m.freeze() as frozen:
        ...     _ = m.insert_edge(2, 3)
        ...     frozen.save("graph.snapshot")
        >>> CoreMaintainer.load("graph.snapshot").edge_count
        1
        """
        return self._freezer.freeze(self, note, with_ignore)

    @property
    def is_frozen(self) -> bool:
        """Whether a view from `freeze` still reads from the graph.

        If so, another `freeze` would first have to copy the rest of that view into memory.

        >>> m = CoreMaintainer()
        >>> with m.freeze():
        ...     m.is_frozen
        True
        """
        return self._freezer.is_busy

    def save(self, path: PathLike) -> None:
        """Write the graph, with its rules, its ignore list and its rings, to a snapshot file.

        `path` is replaced only once the new file is whole and on the disk. Other threads may update
        the graph meanwhile, and the file has it as it was at the start.

        Raises:
            OSError: If the file cannot be written.

        >>> CoreMaintainer.from_edges([(1, 2)]).save("graph.snapshot")
        """
        with self.freeze() as frozen:
            frozen.save(path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Return the graph in a file that `save` or a worker wrote.

        A worker holds an id such as "42" as the integer 42, and so does its snapshot.

        Raises:
            OSError: If the file cannot be read.
            DamagedFileError: If it is truncated, altered or not a snapshot.
            NewerFormatError: If only a later release can read it.

        >>> CoreMaintainer.from_edges([(1, 2)]).save("graph.snapshot")
        >>> CoreMaintainer.load("graph.snapshot").core_numbers()
        {1: 1, 2: 1}
        """
        return cls._from_pieces(snapshot.read_pieces(path))

    @classmethod
    def loader(cls) -> GraphLoader[Self]:
        """Return a `GraphLoader`, which reads a snapshot whose bytes are not in a file.

        >>> loader = CoreMaintainer.loader()
        >>> for chunk in CoreMaintainer.from_edges([(1, 2)]).freeze().encode():
        ...     loader.feed(chunk)
        >>> loader.finish().edge_count
        1
        """
        return GraphLoader(cls())

    def image(self, room: Column | None = None) -> GraphImage:
        """Return a copy of the whole graph as arrays, including the edges that are set aside.

        Args:
            room: Not used. It is accepted so that older callers keep working.

        >>> CoreMaintainer.from_edges([(1, 2), (2, 3)]).image().edges.shape
        (2, 2)
        """
        with self.freeze() as frozen:
            return GraphImage.of(frozen.pieces())

    def room_for_image(self) -> Column:
        """Return an empty array. This is kept for older callers, who pass the result to `image`.

        `image` holds up no update, so it needs no memory prepared for it.

        >>> CoreMaintainer().room_for_image().size
        0
        """
        return np.empty(0, np.int64)

    @classmethod
    def from_image(cls, image: GraphImage) -> Self:
        """Build the graph that a `GraphImage` holds.

        Raises:
            DamagedFileError: If the image is inconsistent, as when it lists an edge twice.

        >>> image = GraphImage(Ids.of(["a", "b"]), np.array([[0, 1]], np.int32))
        >>> CoreMaintainer.from_image(image).core_numbers()
        {'a': 1, 'b': 1}
        """
        return cls._from_pieces(image.pieces())

    def copy(self) -> Self:
        """Return an independent copy of the graph, with its rules, its ignore list and its rings.

        >>> m = CoreMaintainer.from_edges([(1, 2)])
        >>> _ = m.copy().remove_edge(1, 2)
        >>> m.edge_count
        1
        """
        with self.freeze() as frozen:
            return self._from_pieces(frozen.pieces())

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the graph as a snapshot, along with any attributes that the caller has added."""
        own = {
            name: value for name, value in vars(self).items() if name not in ("_engine", "_freezer")
        }
        with self.freeze() as frozen:
            return self._from_bytes, (b"".join(frozen.encode()),), own or None

    @classmethod
    def _from_bytes(cls, data: bytes) -> Self:
        return cls._from_pieces(snapshot.decode([data]))

    @classmethod
    def _from_pieces(cls, pieces: Iterable[Piece]) -> Self:
        loader = cls.loader()
        loader.add(pieces)
        return loader.build()


def _as_list(ignore: IgnoreList | Iterable[str]) -> IgnoreList:
    return ignore if isinstance(ignore, IgnoreList) else IgnoreList(ignore)


def _events_of(op: int, edges: Any) -> Events:
    """Return one event with this op for each edge, at time 0."""
    ends = edge_ends(edges)
    count = len(ends) // 2
    return Events(np.full(count, op, np.uint8), ends, np.zeros(count, np.int64))
