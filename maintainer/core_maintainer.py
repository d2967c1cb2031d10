"""The public face of the maintainer. It adds to the updates and queries of compiled layers."""

import threading
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Self

import numpy as np

from maintainer import convert, snapshot
from maintainer._views import Views
from maintainer.columns import Column, VertexId, Whole
from maintainer.image import GraphImage
from maintainer.pieces import Piece
from maintainer.snapshot import PathLike
from maintainer.streaming import FrozenGraph, GraphLoader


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

    Ids are signed 64-bit integers or strings, and as in a dict, 42 is not "42". Calls from several
    threads take turns, so a signal handler must not make one. A batch that is interrupted, or runs
    out of memory, leaves a sound graph with some of its events applied and their V* unreported.
    """

    _copying: threading.Lock

    def __new__(cls, *_: Any, **__: Any) -> Self:
        maintainer = super().__new__(cls)
        maintainer._copying = threading.Lock()
        return maintainer

    def __init__(
        self,
        *,
        counted: bool = False,
        timed: bool = False,
        rows: bool = False,
        ring_core: Whole = 0,
    ) -> None:
        if counted and rows:
            raise ValueError("rows already count their edges; pass counted or rows, not both")
        self._start(counted, timed, rows)
        self.track_rings(ring_core)

    @classmethod
    def _with_label_bits(cls, bits: int) -> Self:
        """For tests: so few labels that relabelling is frequent. A shell must fit 2^bits."""
        maintainer = cls()
        maintainer._start(False, False, False, bits)
        return maintainer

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
        maintainer._start(counted, timed or times is not None, False)
        maintainer._load_edges(ends, times)
        maintainer.track_rings(ring_core)
        return maintainer

    @classmethod
    def from_batches(cls, batches: Iterable[Any], *, counted: bool = False) -> Self:
        """As `from_edges`, for edges that come in parts. Only one part's ids are held at a time."""
        maintainer = cls()
        maintainer._start(counted, False, False)
        maintainer._load_edges(map(convert.ends_of, batches), None)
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
        return convert.to_networkx(self.image(), self.core_numbers())

    def to_igraph(self) -> Any:
        """An `igraph.Graph`, whose vertices have the attributes `name` and `core`."""
        return convert.to_igraph(self.image(), self.core_numbers())

    def to_pandas(self) -> Any:
        """A row for each edge: `source`, `target`, and any `count` and `seen`."""
        return convert.to_pandas(self.image())

    def to_scipy(self) -> tuple[Any, list[VertexId]]:
        """The symmetric adjacency matrix as a `csr_array`, and the id of each of its rows."""
        return convert.to_scipy(self.image())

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
        """Each edge once."""
        image = self.image()
        return list(zip(*image.ids.to_array()[image.edges].T.tolist(), strict=True))

    # Copies and storage

    def freeze(self, note: bytes = b"") -> FrozenGraph:
        """The graph as it is now, to be saved while updates go on. One can be open at a time."""
        self._copying.acquire()
        return FrozenGraph(self, note, self._copying)

    @property
    def is_frozen(self) -> bool:
        """Whether `freeze` would have to wait."""
        return self._copying.locked()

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
        own = {name: value for name, value in vars(self).items() if name != "_copying"}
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
