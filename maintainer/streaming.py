"""Saving and loading a graph in pieces of bounded size, so that updates go on during a save."""

import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from maintainer._engine import Engine
from maintainer.edges.ignore_list import IgnoreList
from maintainer.storage import snapshot
from maintainer.storage._copier import Copier
from maintainer.storage._loader import Loader
from maintainer.storage.pieces import Header, HubsPiece, Piece, Vertices
from maintainer.values.errors import DamagedFileError


class _HasEngine(Protocol):
    """The part of `CoreMaintainer` that this module needs. Importing the class would be a cycle."""

    _engine: Engine


Maintainer = TypeVar("Maintainer", bound=_HasEngine)


class FrozenGraph:
    """A view of a graph as it was when `CoreMaintainer.freeze` was called.

    Read it once, from any thread, with `save`, `encode` or `pieces`. Reading it to the end closes
    it; use `with` to close it in every case. Until then the maintainer spends memory on the old
    state of each edge that changes before it has been read.

    >>> m = CoreMaintainer.from_edges([(1, 2)])
    >>> with m.freeze() as frozen:
    ...     _ = m.insert_edge(2, 3)
    ...     len(GraphImage.of(frozen.pieces()).edges)
    1
    """

    def __init__(
        self, maintainer: _HasEngine, note: bytes, turn: Any = None, with_ignore: bool = True
    ) -> None:
        """Start a view. Call `CoreMaintainer.freeze` instead, which deals with any earlier view.

        `turn` is an optional lock that the caller holds, and that `close` releases.
        """
        self._copy, self._turn = Copy(maintainer._engine, note, with_ignore), turn

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Give up whatever is unread, and free the old states. Closing twice is harmless."""
        self._copy.close()
        if turn := vars(self).pop("_turn", None):
            turn.release()

    def pieces(self) -> Iterator[Piece]:
        """Yield the graph in pieces. The maintainer's lock is held only while a piece is copied.

        Raises:
            ValueError: If the view has already been read or closed.
        """
        self._copy.begin_reading()
        try:
            while piece := self._copy.next_piece():
                yield piece
        except Exception:
            self.close()
            raise
        self.close()

    def encode(self) -> Iterator[bytes]:
        """Yield the bytes of a snapshot, in chunks. A `GraphLoader` reads them back.

        Raises:
            ValueError: If the view has already been read or closed.

        >>> b"".join(CoreMaintainer().freeze().encode())[:8]
        b'CORESNAP'
        """
        return snapshot.encode(self.pieces())

    def save(self, path: snapshot.PathLike) -> None:
        """Write a snapshot file. `path` is replaced only once the new file is whole.

        Raises:
            OSError: If the file cannot be written.
            ValueError: If the view has already been read or closed.

        >>> CoreMaintainer.from_edges([(1, 2)]).freeze().save("graph.snapshot")
        """
        snapshot.write(path, self.encode())


class Copy:
    """The state behind one `FrozenGraph`: the pieces that are still to be read.

    The `Freezer` shares it, so that it can end the copy even if the view was dropped unclosed. A
    copy is *attached* while it takes its pieces from the engine. Any thread may read, close or
    detach it.
    """

    def __init__(self, engine: Engine, note: bytes, with_ignore: bool) -> None:
        self._lock = threading.RLock()
        self._engine = engine
        with engine:
            ignore = engine.edges.ignored.patterns if with_ignore else ()
            self._copier: Any = Copier(engine.edges, note, ignore)
        self._coming = self._pieces(self._copier)
        self._copied: deque[Piece] = deque()
        self._is_closed = self._is_begun = False

    @property
    def is_attached(self) -> bool:
        """Whether the maintainer still keeps old states for this copy."""
        return self._copier is not None

    def begin_reading(self) -> None:
        """Claim the copy for one reader. Raise ValueError if another has claimed it."""
        with self._lock:
            if self._is_begun:
                raise ValueError("this frozen graph has been read or closed")
            self._is_begun = True

    def next_piece(self) -> Piece | None:
        """Return the next piece, or None after the last. Raise ValueError once it is closed."""
        with self._lock:
            if self._is_closed:
                raise ValueError("this frozen graph has been read or closed")
            return self._copied.popleft() if self._copied else next(self._coming, None)

    def detach(self) -> None:
        """Copy all the unread pieces into memory, so that the engine is no longer needed."""
        with self._lock:
            if self.is_attached:
                try:
                    self._copied.extend(self._coming)
                except BaseException:
                    self.close()
                    raise
                self._release_engine()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._copied.clear()
            self._release_engine()

    def _release_engine(self) -> None:
        """Tell the engine to stop keeping old states, and drop every reference to it."""
        if self._copier is not None:
            self._locked(self._copier.close)
            # A reference back to the engine would keep it alive until a garbage collection.
            self._copier, self._coming = None, iter(())
            del self._engine

    def _pieces(self, copier: Any) -> Iterator[Piece]:
        """Yield every piece, in the order of a snapshot.

        Vertices are numbered anew from 0, without the gaps that forgotten ones have left.
        """
        numbers, count = [], 0
        yield copier.header
        for vertices in self._all(copier.vertices):
            named = vertices.degrees >= 0
            numbers.append(named.cumsum(dtype=np.int32) + np.int32(count - 1))
            count += len(vertices.ids)
            yield Vertices(vertices.ids, vertices.degrees[named])
        renumbered = np.concatenate(numbers)
        del numbers
        has_no_gaps = len(renumbered) == count + 1
        if len(copier.hubs):
            yield HubsPiece(renumbered[copier.hubs])
        for number, source in enumerate(copier.header.rules.sources):
            if source is None:
                continue
            if source.earns_edges and not source.rows:
                for piece in self._all(partial(copier.sightings, number)):
                    subjects = renumbered[piece.subjects]  # vertex 0, which is none, becomes -1
                    yield replace(piece, ends=renumbered[piece.ends], subjects=subjects)
                continue
            for step in (
                [copier.rows] if source.rows else [copier.unchanged_edges, copier.changed_edges]
            ):
                for piece in self._all(partial(step, number)):
                    if len(piece.ends):
                        ends = piece.ends - np.int32(1) if has_no_gaps else renumbered[piece.ends]
                        yield replace(piece, ends=ends)
        if copier.header.ring_core:
            yield replace(copier.rings, members=renumbered[copier.rings.members])

    def _locked(self, step: Callable[[], Any]) -> Any:
        with self._engine:
            return step()

    def _all(self, step: Callable[[], Any]) -> Iterator[Any]:
        """Iterate over the results of `step`, each made under the engine's lock, until None."""
        return iter(partial(self._locked, step), None)


class Freezer:
    """The keeper of a maintainer's one attached `Copy`. Each `CoreMaintainer` owns one.

    An engine can keep old states for only one copy at a time. A new copy does not wait for the one
    before, but detaches it. Any thread may call the freezer. Take its `lock` before the engine's.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._copy: Copy | None = None
        self._reader: Callable[[], FrozenGraph | None] = lambda: None

    @property
    def is_busy(self) -> bool:
        """Whether a copy is attached to the engine."""
        copy = self._copy
        return copy is not None and copy.is_attached

    def freeze(self, maintainer: _HasEngine, note: bytes, with_ignore: bool) -> FrozenGraph:
        with self.lock:
            self.make_way()
            frozen = FrozenGraph(maintainer, note, with_ignore=with_ignore)
            self._copy, self._reader = frozen._copy, weakref.ref(frozen)
            return frozen

    def make_way(self) -> None:
        """Free the engine of the current copy: detach it, or close it if its view is gone."""
        with self.lock:
            copy, self._copy = self._copy, None
            if copy and self._reader():
                copy.detach()
            elif copy:  # nobody can read it any more
                copy.close()


class GraphLoader(Generic[Maintainer]):
    """A reader that builds a maintainer from a snapshot's bytes as they arrive.

    Get one from `CoreMaintainer.loader`, `feed` it every chunk in order, and call `finish`. For
    pieces that are already decoded, use `add` and `build` instead. Use a loader once, from one
    thread at a time.

    >>> data = b"".join(CoreMaintainer.from_edges([(1, 2)]).freeze(b"my note").encode())
    >>> loader = CoreMaintainer.loader()
    >>> loader.feed(data[:100])
    >>> loader.feed(data[100:])
    >>> loader.finish().edge_count, loader.note
    (1, b'my note')
    """

    def __init__(self, maintainer: Maintainer) -> None:
        self.note: bytes | None = None
        """The note that was given to `freeze`, or None until the header has arrived."""
        self._maintainer = maintainer
        self._reader = snapshot.SnapshotReader()
        self._loader: Any = None

    def feed(self, data: bytes) -> None:
        """Take the next bytes of the snapshot, which may be cut anywhere.

        Raises:
            DamagedFileError: If the bytes so far are altered, or are not a snapshot.
        """
        self.add(self._reader.feed(data))

    def finish(self) -> Maintainer:
        """Return the loaded maintainer. Call this after the last `feed`.

        Raises:
            DamagedFileError: If the snapshot is truncated, altered or inconsistent.
            NewerFormatError: If only a later release can read it.
        """
        self.add(self._reader.finish())
        return self.build()

    def add(self, pieces: Iterable[Piece]) -> None:
        """Take the next decoded pieces, as `FrozenGraph.pieces` or `GraphImage.pieces` gives them.

        Raises:
            DamagedFileError: If a piece is out of place or inconsistent.

        >>> loader = CoreMaintainer.loader()
        >>> loader.add(CoreMaintainer.from_edges([(1, 2)]).freeze().pieces())
        >>> loader.build().edge_count
        1
        """
        for piece in pieces:
            if self._loader:
                self._checked(self._loader.add, piece)
            elif isinstance(piece, Header) and not (piece.rows and piece.counted):
                self.note = piece.note
                engine = self._maintainer._engine = Engine(piece.full_rules())
                engine.edges.set_ignored(self._checked(IgnoreList, piece.ignore))
                self._loader = self._checked(Loader, engine.edges, piece)
            else:
                raise DamagedFileError("it does not start with a proper header")

    def build(self) -> Maintainer:
        """Compute the cores and return the loaded maintainer. Call this after the last `add`.

        Raises:
            DamagedFileError: If a piece is missing, or the pieces disagree.
        """
        if not self._loader:
            raise DamagedFileError("it has no header")
        self._checked(self._loader.finish)
        return self._maintainer

    @staticmethod
    def _checked(call: Callable[..., Any], *arguments: Any) -> Any:
        """Make a call on stored data, and report its ValueError as a DamagedFileError."""
        try:
            return call(*arguments)
        except ValueError as error:
            raise DamagedFileError(str(error)) from None
