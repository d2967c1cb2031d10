"""`CoreMaintainer`, the library's one entry point. The work is done by its compiled `Engine`."""

import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from maintainer import convert
from maintainer._engine import Engine
from maintainer.batches import _bulk, _rule_change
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
from maintainer.values.answers import Applied, Component, Page, Ring, RingPage, Stats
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
from maintainer.values.rules import Limits, Rules, Source, by_type

MAX_CORE = (1 << 16) - 1

_INSERT, _REMOVE = int(Op.INSERT), int(Op.REMOVE)  # reading an enum's member is slow
_NO_IDS = Ids(np.empty(0, np.int64))
_AS_IT_IS: Any = object()


class CoreMaintainer:
    """A simple undirected graph that keeps every vertex's exact core number.

    >>> m = CoreMaintainer.from_edges([("a", "b"), ("b", "c")])
    >>> sorted(m.insert_edge("c", "a"))[0]
    CoreChange(vertex='a', old=1, new=2)
    >>> m.core_number("b")
    2

    With `counted`, an edge stays until it has been removed as often as inserted. With `timed`,
    each edge remembers when it was last seen, so that `apply` can expire it. With `rows`, the
    graph is the edges of a table's rows; see `set_row`. With `ring_core`, see `track_rings`.
    For `ignore`, `max_degree`, `ring_min_size` and `evidence`, see `configure`.

    Ids are signed 64-bit integers or strings, and as in a dict, 42 is not "42". Calls from several
    threads take turns, so a signal handler must not make one. A batch that is interrupted, or runs
    out of memory, leaves a sound graph with some of its events applied and their V* unreported.
    """

    _engine: Engine
    _freezer: Freezer

    def __new__(cls, *_: Any, **__: Any) -> Self:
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
    ) -> None:
        limits = by_type(max_degree, "max_degree"), by_type(ring_min_size, "ring_min_size")
        self._engine = Engine(Rules((Source(counted, timed, rows),), *limits, evidence))
        self.ignore_from_now(IgnoreList(ignore))
        self.track_rings(ring_core)

    @classmethod
    def with_rules(cls, rules: Rules, ring_core: Whole = 0) -> Self:
        """An empty graph, which may have several sources, or hold many graphs."""
        maintainer = cls()
        maintainer._engine = Engine(rules)
        maintainer.track_rings(ring_core)
        return maintainer

    @classmethod
    def _with_label_bits(cls, bits: int) -> Self:
        """For tests: so few labels that relabelling is frequent. A shell must fit 2^bits."""
        maintainer = cls()
        maintainer._engine = Engine(Rules(), bits)
        return maintainer

    # Updates

    def insert_edge(self, u: AnyId, v: AnyId) -> list[CoreChange]:
        """Add an edge and return V*."""
        return self._apply_one(_INSERT, u, v)

    def remove_edge(self, u: AnyId, v: AnyId) -> list[CoreChange]:
        """Remove an edge and return V*."""
        return self._apply_one(_REMOVE, u, v)

    def remove_vertex(self, vertex: AnyId) -> list[CoreChange]:
        """Remove all of a vertex's edges, and return the net change of each core."""
        return self._apply_one(Op.REMOVE_VERTEX, vertex, vertex)

    def insert_edges(self, edges: Any) -> Changes:
        """Add an (n, 2) array or pairs of ids, in order, and return every V*."""
        return self.apply(_all_alike(Op.INSERT, edges)).changes

    def remove_edges(self, edges: Any) -> Changes:
        """Remove an (n, 2) array or pairs of ids, in order, and return every V*."""
        return self.apply(_all_alike(Op.REMOVE, edges)).changes

    def set_row(self, key: AnyId, edges: Any, time: int = 0) -> Changes:
        """In a graph of rows, replace a row's edges with these. With none, the row is gone."""
        ends = Ids.concatenate([edge_ends([(key, key)]), edge_ends(edges)])
        ops = np.full(len(ends) // 2, Op.ROW_EDGE, np.uint8)
        ops[0] = Op.ROW
        return self.apply(Events(ops, ends, np.full(len(ops), time, np.int64))).changes

    def apply(
        self,
        events: Events,
        cutoffs: Column | None = None,
        max_changes: int = sys.maxsize,
        *,
        groups: Column | None = None,
        extra_windows: Sequence[int] = (),
        graces: Sequence[int] = (),
    ) -> Applied:
        """Run mixed events in order.

        On a timed graph, edges last seen at or before `cutoffs[i]` expire before event `i`, and
        an insert that old is late. An expiry's `time` is when its edge was last seen. With
        several sources, each one's edges outlive the cutoffs by its item of `extra_windows`.
        `graces` is an older name for that argument.

        `max_changes` bounds the result's memory, by raising TooManyChangesError. With `groups`, an
        int64 for each event, the batch ends instead where that next differs; see `Applied.taken`.
        """
        with self._engine as engine:
            extra = extra_windows if len(extra_windows) else graces
            applied = Batch(engine.edges, events, cutoffs, groups, extra).run(max_changes)
            engine.last_ring_changes = applied.rings
            return applied

    def _apply_one(self, op: int, u: AnyId, v: AnyId) -> list[CoreChange]:
        changes = self._engine.apply_one(op, u, v)
        return list(self.apply(_all_alike(op, [(u, v)])).changes) if changes is None else changes

    # Sizes

    @property
    def vertex_count(self) -> int:
        """The number of vertices that have an edge that counts."""
        with self._engine as engine:
            return engine.vertex_count()

    @property
    def edge_count(self) -> int:
        """The number of edges that count."""
        with self._engine as engine:
            return engine.edge_count()

    @property
    def live_edge_count(self) -> int:
        """The number of edges, with those that are set aside."""
        with self._engine as engine:
            return engine.live_edge_count()

    @property
    def row_count(self) -> int:
        """The number of rows that give an edge."""
        with self._engine as engine:
            return engine.row_count()

    @property
    def hub_count(self) -> int:
        """The number of hubs."""
        with self._engine as engine:
            return engine.hub_count()

    @property
    def max_core(self) -> int:
        """The highest core number."""
        with self._engine as engine:
            return engine.max_core()

    @property
    def stats(self) -> Stats:
        """The work done since the maintainer was made or loaded."""
        with self._engine as engine:
            return engine.stats()

    # One vertex, or one edge

    def core_number(self, vertex: AnyId) -> int:
        """Return a vertex's core number, which is 0 for an unknown vertex."""
        with self._engine as engine:
            return engine.core_number(vertex)

    def degree(self, vertex: AnyId) -> int:
        """Return the number of a vertex's edges that count."""
        with self._engine as engine:
            return engine.degree(vertex)

    def live_degree(self, vertex: AnyId) -> int:
        """Return the number of a vertex's edges, with those that are set aside."""
        with self._engine as engine:
            return engine.live_degree(vertex)

    def is_hub(self, vertex: AnyId) -> bool:
        """Say whether a vertex's edges are set aside by `max_degree`."""
        with self._engine as engine:
            return engine.is_hub(vertex)

    def neighbors(self, vertex: AnyId, *, limit: int = sys.maxsize) -> list[VertexId]:
        """Return a vertex's neighbours. An unknown vertex has none."""
        with self._engine as engine:
            return _queries.neighbours(engine.graph, engine.find(vertex), limit)

    def has_edge(self, u: AnyId, v: AnyId) -> bool:
        """Say whether an edge is in the graph, and counts."""
        with self._engine as engine:
            return engine.has_edge(u, v)

    def link(self, u: AnyId, v: AnyId) -> Link | None:
        """With `evidence`, return the record behind a live edge; otherwise None."""
        with self._engine as engine:
            return engine.link(u, v)

    # Sets of vertices

    def core_numbers(self) -> dict[VertexId, int]:
        """Return the core of every vertex that has an edge."""
        return self.members().to_dict()

    def k_core(self, k: Whole) -> set[VertexId]:
        """Return the vertices whose core is at least `k`."""
        return set(self.members(k).ids.to_array().tolist())

    def k_shell(self, k: Whole) -> set[VertexId]:
        """Return the vertices whose core is exactly `k`."""
        return set(self.members(k, k).ids.to_array().tolist())

    def k_crust(self, k: Whole) -> set[VertexId]:
        """Return the vertices whose core is at most `k`."""
        return set(self.members(1, k).ids.to_array().tolist())

    def k_corona(self, k: Whole) -> set[VertexId]:
        """Return the vertices of the k-core that have exactly `k` neighbours in it."""
        with self._engine as engine:
            return _queries.corona(engine.graph, whole(k))

    def degeneracy_order(self) -> list[VertexId]:
        """Return every vertex, by rising core, with at most that many neighbours after it."""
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
        """Return the vertices with a core from `low` to `high`, whose ids start with `prefix`.

        A vertex that qualifies all the while is on exactly one page, even if updates intervene.
        """
        with self._engine as engine:
            cores = whole(low), whole(high)
            return _queries.members(engine.graph, *cores, prefix.encode(), cursor, limit)

    def histogram(self, *, prefix: str = "") -> dict[int, int]:
        """Return the number of vertices at each core."""
        with self._engine as engine:
            return _queries.histogram(engine.graph, prefix.encode())

    def component(self, vertex: AnyId, k: Whole, *, limit: int = sys.maxsize) -> Component:
        """Return a vertex's connected part of the k-core, cut at `limit` vertices and edges."""
        with self._engine as engine:
            return _queries.component(engine.graph, engine.find(vertex), whole(k), limit)

    def hubs(
        self, *, prefix: str = "", start: int = 0, limit: int = sys.maxsize
    ) -> dict[VertexId, int]:
        """Return the hubs' live degrees, highest first. `prefix` is as in `members`."""
        with self._engine as engine:
            return engine.hubs(prefix.encode(), start, limit)

    def matching(self, patterns: IgnoreList) -> Ids:
        """Return the vertices with a live edge that these patterns match."""
        with self._engine as engine:
            return engine.edges.matching(patterns)

    # Rings

    def track_rings(self, k: Whole, time: int = 0) -> RingChanges:
        """From now on, keep the connected parts of the k-core as rings; 0 stops that.

        Any rings of another k dissolve, and those that the graph already has are formed.
        """
        if not 0 <= (core := whole(k)) <= MAX_CORE:
            raise ValueError(f"k must be from 0 to {MAX_CORE}, not {k}")
        with self._engine as engine:
            engine.last_ring_changes = _rule_change.track_rings(engine.edges, core, time)
            return engine.last_ring_changes

    @property
    def ring_changes(self) -> RingChanges:
        """What the latest update did to the rings."""
        return self._engine.last_ring_changes

    @property
    def ring_core(self) -> int:
        """The K whose rings are kept, or 0."""
        with self._engine as engine:
            return engine.ring_core()

    @property
    def ring_count(self) -> int:
        """The number of live rings."""
        with self._engine as engine:
            return engine.ring_count()

    @property
    def ring_sizes(self) -> Column:
        """The size of each live ring, in no order."""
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
        """Return the live rings, largest first.

        `prefix` is meant for a graph's name, which all of a ring's members share: it is tested on
        any one of them.
        """
        with self._engine as engine:
            chosen = slice(start, min(start + limit, sys.maxsize))
            return _ring_queries.rings(engine.graph, latest_first, prefix.encode(), chosen)

    def ring_of(self, vertex: AnyId) -> Ring | None:
        """Return the ring that a vertex is in, if any."""
        with self._engine as engine:
            return engine.ring_of(vertex)

    def ring(self, ring: int, *, cursor: int = 0, limit: int = sys.maxsize) -> RingPage:
        """Return a live ring's members and edges. Each edge is on one of its ends' pages."""
        with self._engine as engine:
            return _ring_queries.page(engine.graph, ring, cursor, limit)

    def densest_part(self, ring: int, limit: int) -> RingPage:
        """Return at most `limit` members of a ring, from its highest core down, and their edges."""
        with self._engine as engine:
            return _ring_queries.densest(engine.graph, ring, max(limit, 1))

    def busiest_members(self, ring: int, limit: int) -> dict[VertexId, int]:
        """Return the degrees of a ring's members that have the most neighbours, highest first."""
        with self._engine as engine:
            return _ring_queries.busiest(engine.graph, ring, max(limit, 1))

    def check(self) -> None:
        """Raise InvariantError unless the cores, and all that supports them, are right."""
        with self._engine as engine:
            _check.check(engine.edges)

    # Which edges count

    @property
    def rules(self) -> Rules:
        """The rules in force."""
        return self._engine.edges.rules

    @property
    def ignore(self) -> IgnoreList:
        """The list of ids that are not taken in."""
        return self._engine.edges.ignored

    def ignore_from_now(self, ignored: IgnoreList) -> None:
        """Take in no more edges of these ids. Unlike `configure`, this removes no vertex."""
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
        """Change those that are given, as one event, and return its net effect.

        An edge with an end that `ignore` matches is never taken in, and such a vertex is removed.
        A vertex with more than `max_degree` neighbours is a hub, whose edges are set aside until
        it has half as many. A part of the K-core is a ring only with `ring_min_size` members.
        Those two are numbers, or dicts by type, as in {"ip": 30, "": 500}. With `evidence`, each
        edge remembers the `origin` of the event that last gave it.
        """
        given = {"max_degree": max_degree, "ring_min_size": ring_min_size, "evidence": evidence}
        changed: dict[str, Any] = {name: new for name, new in given.items() if new is not _AS_IT_IS}
        ignored = None if ignore is _AS_IT_IS else IgnoreList(ignore)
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
        """As one event: adopt these rules, remove these vertices, and expire as `apply` would.

        A source that the rules lack takes its edges back. With another `max_degree`, the hubs are
        exactly the vertices above it. With `ignore`, that becomes the list, and the vertices that
        it matches are removed too.
        """
        with self._freezer.lock:
            if (rules.sources, rules.evidence) != (self.rules.sources, self.rules.evidence):
                self._freezer.make_way()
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
        """Decompose a whole graph in linear time. Directions, weights and self-loops are dropped.

        It takes pairs of ids, an (n, 2) array or data frame, a NetworkX or igraph graph, or a
        SciPy sparse matrix. `times` has an integer for each edge; without it, each was seen at 0.
        """
        ends = convert.ends_of(edges)
        if times is not None:
            times = np.asarray(times)
            if times.shape != (len(ends) // 2,) or (times.size and times.dtype.kind not in "iu"):
                raise ValueError("times must hold one integer for each edge")
            times = np.require(times, np.int64, ["C", "A"])
        maintainer = cls.with_rules(Rules((Source(counted, timed or times is not None),)))
        maintainer.ignore_from_now(IgnoreList(ignore))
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
        ignore: IgnoreList | None = None,
    ) -> Self:
        """As `from_edges`, for edges that come in parts. Only one part's ids are held at a time."""
        maintainer = cls.with_rules(Rules((Source(counted),), scoped=scoped))
        maintainer.ignore_from_now(ignore or IgnoreList())
        _bulk.load_edges(maintainer._engine.edges, map(convert.ends_of, batches), None)
        return maintainer

    from_networkx = from_igraph = from_scipy = from_edges

    @classmethod
    def from_pandas(
        cls, frame: Any, source: Hashable = "source", target: Hashable = "target", **options: Any
    ) -> Self:
        """From two columns of a data frame, with the options of `from_edges`."""
        return cls.from_edges(convert.ends_of_frame(frame, source, target), **options)

    def to_networkx(self) -> Any:
        """A `networkx.Graph`, whose nodes have the attribute `core`."""
        return convert.to_networkx(self.image().without_hubs(), self.core_numbers())

    def to_igraph(self) -> Any:
        """An `igraph.Graph`, whose vertices have the attributes `name` and `core`."""
        return convert.to_igraph(self.image().without_hubs(), self.core_numbers())

    def to_pandas(self) -> Any:
        """A row for each edge: `source`, `target`, and any `count` and `seen`."""
        return convert.to_pandas(self.image().without_hubs())

    def to_scipy(self) -> tuple[Any, list[VertexId]]:
        """The symmetric adjacency matrix as a `csr_array`, and the id of each of its rows."""
        return convert.to_scipy(self.image().without_hubs())

    # As a collection of vertices

    def __len__(self) -> int:
        return self.vertex_count

    def __bool__(self) -> bool:
        """True even when it is empty, so that `given or CoreMaintainer()` keeps what was given."""
        return True

    def __contains__(self, vertex: object) -> bool:
        try:
            return self.core_number(vertex) > 0  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):  # it cannot be an id
            return False

    def __iter__(self) -> Iterator[VertexId]:
        return iter(self.members().ids.to_array().tolist())

    def __repr__(self) -> str:
        rings = f", {self.ring_count:,} rings at K={self.ring_core}" if self.ring_core else ""
        sizes = f"{self.vertex_count:,} vertices, {self.edge_count:,} edges"
        return f"<{type(self).__name__}: {sizes}, max core {self.max_core}{rings}>"

    def edges(self) -> list[tuple[VertexId, VertexId]]:
        """Each edge that counts, once."""
        image = self.image().without_hubs()
        return list(zip(*image.ids.to_array()[image.edges].T.tolist(), strict=True))

    # Copies and storage

    def freeze(self, note: bytes = b"", *, with_ignore: bool = True) -> FrozenGraph:
        """The graph as it is now, to be saved while updates go on.

        If an earlier one is still open, all that is left of that is first copied into memory.
        Without `with_ignore`, the ignore list is not saved.
        """
        return self._freezer.freeze(self, note, with_ignore)

    @property
    def is_frozen(self) -> bool:
        """Whether `freeze` would have to copy the rest of an earlier one."""
        return self._freezer.is_busy

    def save(self, path: PathLike) -> None:
        with self.freeze() as frozen:
            frozen.save(path)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file written by `save`, or a worker's snapshot, where "42" is held as 42."""
        return cls._from_pieces(snapshot.read_pieces(path))

    @classmethod
    def loader(cls) -> GraphLoader[Self]:
        """For a snapshot's bytes that come from elsewhere than a file."""
        return GraphLoader(cls())

    def image(self, room: Column | None = None) -> GraphImage:
        """A copy of the graph as arrays. `room` is not used."""
        with self.freeze() as frozen:
            return GraphImage.of(frozen.pieces())

    def room_for_image(self) -> Column:
        """Nothing: `image` holds no update up, and so needs no room made for it."""
        return np.empty(0, np.int64)

    @classmethod
    def from_image(cls, image: GraphImage) -> Self:
        """The graph that an image holds."""
        return cls._from_pieces(image.pieces())

    def copy(self) -> Self:
        with self.freeze() as frozen:
            return self._from_pieces(frozen.pieces())

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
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


def _all_alike(op: int, edges: Any) -> Events:
    """Return one event with this op for each edge, at time 0."""
    ends = edge_ends(edges)
    count = len(ends) // 2
    return Events(np.full(count, op, np.uint8), ends, np.zeros(count, np.int64))
