"""Writes base images into the journal, a few parts with each transaction, and trims behind them."""

import threading
from dataclasses import replace
from typing import Self

from consumer import logs
from consumer.storage.checkpoint import Position
from consumer.storage.journal_format import ImagePart
from consumer.storage.replica import Replica
from consumer.worker.application import Application
from consumer.worker.unit_state import UnitState
from maintainer import FrozenGraph

_BYTES_PER_EDGE = _BYTES_PER_VERTEX = 4
_AHEAD = 4 << 20


class Imager:
    """Nothing is deleted until an image's last part has committed, so a crash costs nothing."""

    def __init__(self, application: Application, state: UnitState, journal_start: int) -> None:
        self._application = application
        self._state = state
        self._journal_start = journal_start
        self._log = logs.for_unit(__name__, state.number)
        self._image: _Encoding | None = None
        self._base = Position()
        self._parts = self._size = self._last_size = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._image:
            self._image.cancel()

    @property
    def is_writing(self) -> bool:
        return self._image is not None

    @property
    def has_parts(self) -> bool:
        return self._image is not None and self._image.is_worth_taking

    def start_if_due(self, replica: Replica) -> None:
        """Due when the entries since the last image outweigh a new one, or that image is gone."""
        position, maintainer = replica.position, replica.graph.maintainer
        grown = position.journal_bytes - position.imaged_bytes
        items = (
            maintainer.edge_count * _BYTES_PER_EDGE + maintainer.vertex_count * _BYTES_PER_VERTEX
        )
        least = max(self._application.settings.runtime.image_min_bytes, items, self._last_size)
        due = grown >= least or position.base_offset < self._journal_start
        if due and self._image is None and not maintainer.is_frozen:
            with self._application.metrics.pause_seconds.time():
                self._image = _Encoding(replica.freeze())
            self._base, self._parts, self._size = position, 0, 0

    def next_parts(self, position: Position) -> tuple[list[bytes], Position]:
        """Parts for this transaction, and its position, which notes if they complete the image."""
        if not (self._image and self.has_parts):
            return [], position
        data, is_all = self._image.take(self._state.batch_limit.image_bytes)
        size, base = self._application.layout.max_record_bytes["journal"], self._base
        starts = range(0, max(len(data), 1), size)
        parts = [
            ImagePart(
                base.entry, self._parts + n, is_all and at == starts[-1], data[at : at + size]
            )
            for n, at in enumerate(starts)
        ]
        self._parts, self._size = self._parts + len(parts), self._size + len(data)
        if is_all:
            position = replace(
                position, base_offset=base.journal_offset, imaged_bytes=base.journal_bytes
            )
        return [part.record() for part in parts], position

    def committed(self, position: Position) -> None:
        if self._image and self._image.is_spent:
            self._last_size, self._image = self._size, None
            self._application.metrics.images.inc()
            self._log.info("Wrote a base image of %d bytes to the journal", self._size)
            self.trim(position)

    def trim(self, position: Position) -> None:
        if position.base_offset > self._journal_start:
            self._application.cluster.trim_journal(self._state.number, position.base_offset)
            self._journal_start = position.base_offset


class _Encoding:
    """A thread that encodes a frozen graph, and keeps only a little ahead of what is taken."""

    def __init__(self, frozen: FrozenGraph) -> None:
        self.is_spent = False
        self._ready = bytearray()
        self._changed = threading.Condition()
        self._done = self._cancelled = False
        self._failure: BaseException | None = None
        self._thread = threading.Thread(
            target=self._encode, args=[frozen], name="image", daemon=True
        )
        self._thread.start()

    @property
    def is_worth_taking(self) -> bool:
        return self._done or len(self._ready) >= _AHEAD

    def take(self, size: int) -> tuple[bytes, bool]:
        """The next bytes, and whether they are the last."""
        with self._changed:
            if self._failure:
                raise self._failure
            data = bytes(self._ready[:size])
            del self._ready[:size]
            self.is_spent = self._done and not self._ready
            self._changed.notify()
        return data, self.is_spent

    def cancel(self) -> None:
        with self._changed:
            self._cancelled = True
            self._changed.notify()
        self._thread.join()

    def _encode(self, frozen: FrozenGraph) -> None:
        try:
            with frozen:
                for chunk in frozen.encode():
                    with self._changed:
                        self._ready += chunk
                        self._changed.wait_for(
                            lambda: self._cancelled or len(self._ready) < 2 * _AHEAD
                        )
                    if self._cancelled:
                        return
        except BaseException as error:
            self._failure = error
        self._done = True
