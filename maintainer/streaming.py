"""Saving and loading in bounded pieces, with the maintainer free for updates while it is saved."""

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
    _engine: Engine


Maintainer = TypeVar("Maintainer", bound=_HasEngine)


class FrozenGraph:
    """A graph as it was when `freeze` was called. It can be read once, and should be closed.

    Until then the maintainer remembers the old state of each edge that changes before it is read.
    """

    def __init__(
        self, maintainer: _HasEngine, note: bytes, turn: Any = None, with_ignore: bool = True
    ) -> None:
        """Use `CoreMaintainer.freeze`. A `turn` is a lock that is held, to release on closing."""
        self._copy, self._turn = Copy(maintainer._engine, note, with_ignore), turn

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._copy.close()
        if turn := vars(self).pop("_turn", None):
            turn.release()

    def pieces(self) -> Iterator[Piece]:
        """The maintainer's lock is only held while a piece is copied."""
        self._copy.begin_reading()
        try:
            while piece := self._copy.next_piece():
                yield piece
        except Exception:
            self.close()
            raise
        self.close()

    def encode(self) -> Iterator[bytes]:
        return snapshot.encode(self.pieces())

    def save(self, path: snapshot.PathLike) -> None:
        snapshot.write(path, self.encode())


class Copy:
    """The pieces of one frozen graph. Any thread may read it, close it, or `detach` it."""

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
        """Whether the maintainer still remembers old states for it."""
        return self._copier is not None

    def begin_reading(self) -> None:
        with self._lock:
            if self._is_begun:
                raise ValueError("this frozen graph has been read or closed")
            self._is_begun = True

    def next_piece(self) -> Piece | None:
        with self._lock:
            if self._is_closed:
                raise ValueError("this frozen graph has been read or closed")
            return self._copied.popleft() if self._copied else next(self._coming, None)

    def detach(self) -> None:
        """Copy all that is left into memory."""
        with self._lock:
            if self.is_attached:
                try:
                    self._copied.extend(self._coming)
                except BaseException:
                    self.close()
                    raise
                self._let_go()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._copied.clear()
            self._let_go()

    def _let_go(self) -> None:
        if self._copier is not None:
            self._locked(self._copier.close)
            # Nothing may lead back to the maintainer, or only a collection would free it.
            self._copier, self._coming = None, iter(())
            del self._engine

    def _pieces(self, copier: Any) -> Iterator[Piece]:
        """Vertices are numbered anew, without the gaps that forgotten ones have left."""
        numbers, count = [], 0
        yield copier.header
        for vertices in self._all(copier.vertices):
            named = vertices.degrees > 0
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
        return iter(partial(self._locked, step), None)


class Freezer:
    """A maintainer serves one copy at a time. Nobody waits for it: the one before is detached."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._copy: Copy | None = None
        self._reader: Callable[[], FrozenGraph | None] = lambda: None

    @property
    def is_busy(self) -> bool:
        copy = self._copy
        return copy is not None and copy.is_attached

    def freeze(self, maintainer: _HasEngine, note: bytes, with_ignore: bool) -> FrozenGraph:
        with self.lock:
            self.make_way()
            frozen = FrozenGraph(maintainer, note, with_ignore=with_ignore)
            self._copy, self._reader = frozen._copy, weakref.ref(frozen)
            return frozen

    def make_way(self) -> None:
        with self.lock:
            copy, self._copy = self._copy, None
            if copy and self._reader():
                copy.detach()
            elif copy:  # nobody can read it any more
                copy.close()


class GraphLoader(Generic[Maintainer]):
    """Builds a maintainer from a snapshot's bytes as they arrive."""

    def __init__(self, maintainer: Maintainer) -> None:
        self.note: bytes | None = None
        """The snapshot's note, once that has arrived."""
        self._maintainer = maintainer
        self._reader = snapshot.SnapshotReader()
        self._loader: Any = None

    def feed(self, data: bytes) -> None:
        self.add(self._reader.feed(data))

    def finish(self) -> Maintainer:
        """After the last `feed`."""
        self.add(self._reader.finish())
        return self.build()

    def add(self, pieces: Iterable[Piece]) -> None:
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
        """After the last `add`."""
        if not self._loader:
            raise DamagedFileError("it has no header")
        self._checked(self._loader.finish)
        return self._maintainer

    @staticmethod
    def _checked(call: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return call(*arguments)
        except ValueError as error:
            raise DamagedFileError(str(error)) from None
