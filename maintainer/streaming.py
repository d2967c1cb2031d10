"""Saving and loading in bounded pieces, with the maintainer free for updates while it is saved."""

import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Generic, Self, TypeVar

import numpy as np

from maintainer import snapshot
from maintainer._views import Views
from maintainer.errors import DamagedFileError
from maintainer.pieces import Header, Piece, Vertices

Maintainer = TypeVar("Maintainer", bound=Views)


class FrozenGraph:
    """A graph as it was when `freeze` was called. It can be read once, and must be closed.

    Until then the maintainer remembers the old state of each edge that changes before it is read.
    """

    def __init__(self, maintainer: Views, note: bytes, turn: threading.Lock) -> None:
        self._locked = maintainer._locked
        self._turn: threading.Lock | None = turn
        try:
            self._cut = maintainer._cut(note)
        except BaseException:
            turn.release()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        turn, self._turn = self._turn, None
        if turn:
            self._locked(self._cut.close)
            turn.release()

    def pieces(self) -> Iterator[Piece]:
        """The maintainer's lock is only held while a piece is copied."""
        cut, numbers, count = self._cut, [], 0
        yield cut.header
        for vertices in self._all(cut.vertices):
            named = vertices.degrees > 0
            numbers.append(named.cumsum(dtype=np.int32) + np.int32(count - 1))
            count += len(vertices.ids)
            yield Vertices(vertices.ids, vertices.degrees[named])
        renumbered = np.concatenate(numbers)
        del numbers
        is_dense = len(renumbered) == count + 1
        for source in [cut.rows] if cut.header.rows else [cut.edges, cut.changed_edges]:
            for piece in self._all(source):
                if len(piece.ends):
                    ends = piece.ends - np.int32(1) if is_dense else renumbered[piece.ends]
                    yield replace(piece, ends=ends)
        if cut.header.ring_core:
            yield replace(cut.rings, members=renumbered[cut.rings.members])
        self.close()

    def encode(self) -> Iterator[bytes]:
        return snapshot.encode(self.pieces())

    def save(self, path: snapshot.PathLike) -> None:
        snapshot.write(path, self.encode())

    def _all(self, source: Callable[[], Any]) -> Iterator[Any]:
        def step() -> Any:
            if not self._turn:
                raise ValueError("this frozen graph has been read or closed")
            return source()

        return iter(partial(self._locked, step), None)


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
                self._maintainer._start(piece.counted, piece.timed, piece.rows)
                self._loader = self._checked(self._maintainer._loader, piece)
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
