"""The public face of the maintainer. It adds to the updates and queries of compiled layers."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from maintainer import convert
from maintainer._views import Views
from maintainer.edges.ignore_list import IgnoreList
from maintainer.storage import snapshot
from maintainer.storage.image import GraphImage
from maintainer.storage.pieces import Piece
from maintainer.storage.snapshot import PathLike
from maintainer.streaming import Freezer, FrozenGraph, GraphLoader
from maintainer.values.answers import Applied
from maintainer.values.columns import Column, Events, Ids, VertexId, Whole
from maintainer.values.rules import Limits, Rules, Source, by_type

_NO_IDS = Ids(np.empty(0, np.int64))
_AS_IT_IS: Any = object()


class CoreMaintainer(Views):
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

    _freezer: Freezer

    def __new__(cls, *_: Any, **__: Any) -> Self:
        maintainer = super().__new__(cls)
        maintainer._freezer = Freezer()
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
        self._start(Rules((Source(counted, timed, rows),), *limits, evidence))
        self._ignore_from_now(IgnoreList(ignore))
        self.track_rings(ring_core)

    @classmethod
    def with_rules(cls, rules: Rules, ring_core: Whole = 0) -> Self:
        """An empty graph, which may have several sources, or hold many graphs."""
        maintainer = cls()
        maintainer._start(rules)
        maintainer.track_rings(ring_core)
        return maintainer

    @classmethod
    def _with_label_bits(cls, bits: int) -> Self:
        """For tests: so few labels that relabelling is frequent. A shell must fit 2^bits."""
        maintainer = cls()
        maintainer._start(Rules(), bits)
        return maintainer

    # Which edges count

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
        rules, removed = replace(self.rules, **changed), _NO_IDS
        if ignore is not _AS_IT_IS:
            self._ignore_from_now(IgnoreList(ignore))
            removed = self.matching(self.ignore)
        return self.change_rules(rules, removed=removed, time=time)

    def change_rules(
        self,
        rules: Rules,
        *,
        removed: Ids = _NO_IDS,
        time: int = 0,
        cutoff: int | None = None,
        graces: Sequence[int] = (),
    ) -> Applied:
        """As one event: adopt these rules, remove these vertices, and expire as `apply` would.

        A source that the rules lack takes its edges back. With another `max_degree`, the hubs are
        exactly the vertices above it.
        """
        with self._freezer.lock:
            if (rules.sources, rules.evidence) != (self.rules.sources, self.rules.evidence):
                self._freezer.make_way()
            return self._change_rules(rules, removed, time, cutoff, graces)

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
        maintainer = cls()
        maintainer._start(Rules((Source(counted, timed or times is not None),)))
        maintainer._ignore_from_now(IgnoreList(ignore))
        maintainer._load_edges(maintainer._without_ignored(ends), times)
        maintainer.configure(max_degree=max_degree, ring_min_size=ring_min_size, evidence=evidence)
        maintainer.track_rings(ring_core)
        return maintainer

    @classmethod
    def from_batches(
        cls, batches: Iterable[Any], *, counted: bool = False, scoped: bool = False
    ) -> Self:
        """As `from_edges`, for edges that come in parts. Only one part's ids are held at a time."""
        maintainer = cls()
        maintainer._start(Rules((Source(counted),), scoped=scoped))
        maintainer._load_edges(map(convert.ends_of, batches), None)
        return maintainer

    def _without_ignored(self, ends: Ids) -> Ids:
        if not self.ignore:
            return ends
        count = len(ends) // 2
        inserts = Events(np.zeros(count, np.uint8), ends, np.zeros(count, np.int64))
        return self.ignore.strike(inserts)[0].ends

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

    def freeze(self, note: bytes = b"") -> FrozenGraph:
        """The graph as it is now, to be saved while updates go on.

        If an earlier one is still open, all that is left of that is first copied into memory.
        """
        return self._freezer.freeze(self, note)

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
        own = {name: value for name, value in vars(self).items() if name != "_freezer"}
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
