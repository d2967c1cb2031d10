"""Writes base images into the journal, a few parts with each transaction, and trims behind them.

A *base image* is a snapshot kept in the journal. It makes the entries before it unnecessary.
"""

import threading
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from consumer.kafka.interfaces import Broker
from consumer.state.checkpoint import Position
from consumer.state.journal_format import ImagePart
from consumer.state.replica import Replica
from consumer.worker.application import Application
from consumer.worker.unit_state import UnitState
from maintainer import FrozenGraph

_READY_BYTES = 4 << 20


_BYTES_PER_EDGE = _BYTES_PER_VERTEX = 4


class ImageEncoder:
    """Encodes a frozen graph on a thread of its own, keeping only a little ahead of its reader."""

    def __init__(self, frozen: FrozenGraph) -> None:
        self._changed = threading.Condition()  # which guards the four attributes below
        self._ready = bytearray()
        self._is_whole = False  # set after the last byte, and never after a failure
        self._failure: BaseException | None = None
        self._is_cancelled = False
        self._thread = threading.Thread(target=self._run, args=[frozen], name="image", daemon=True)
        self._thread.start()

    @property
    def is_worth_reading(self) -> bool:
        """Say whether plenty of bytes are ready, or the encoder has finished or failed."""
        with self._changed:
            return self._is_whole or self._failure is not None or len(self._ready) >= _READY_BYTES

    def peek(self, size: int) -> tuple[bytes, bool]:
        """Return the next bytes, and whether they are the last. Raise if encoding has failed."""
        with self._changed:
            if self._failure:
                raise self._failure
            return bytes(self._ready[:size]), self._is_whole and len(self._ready) <= size

    def advance(self, size: int) -> None:
        """Drop bytes that have been committed, which lets the encoder go on."""
        with self._changed:
            del self._ready[:size]
            self._changed.notify()

    def cancel(self) -> None:
        """Stop encoding, and wait until the thread has released the frozen graph."""
        with self._changed:
            self._is_cancelled = True
            self._changed.notify()
        self._thread.join()

    def _run(self, frozen: FrozenGraph) -> None:
        """Encode the graph, and wait whenever the reader has enough bytes ready."""
        try:
            with frozen:
                for chunk in frozen.encode():
                    with self._changed:
                        self._ready += chunk
                        while not self._is_cancelled and len(self._ready) >= 2 * _READY_BYTES:
                            self._changed.wait()
                        if self._is_cancelled:
                            return
        except BaseException as error:
            with self._changed:
                self._failure = error
        else:
            with self._changed:
                self._is_whole = True


@dataclass(frozen=True)
class ImageShare:
    """Holds the part of an image that goes with one transaction."""

    records: tuple[bytes, ...] = ()
    size: int = 0
    is_last: bool = False


class Imager(AbstractContextManager["Imager"]):
    """Decides when a unit needs a new base image, and hands it out a share at a time.

    The unit makes one when it starts to lead. The unit's thread and the commit thread take turns to
    call it. Nothing is deleted until an image's last part has committed, so a crash loses no state.
    """

    def __init__(
        self, application: Application, broker: Broker, state: UnitState, journal_start: int
    ) -> None:
        self._broker, self._state = broker, state
        self._least_growth = application.settings.runtime.image_min_bytes
        self._part_size = application.layout.max_record_bytes["journal"]
        self._journal_start = journal_start
        self._image: ImageEncoder | None = None
        self._base = Position()
        self._parts = self._size = self._last_size = 0

    def __exit__(self, *_: object) -> None:
        if self._image:
            self._image.cancel()

    @property
    def is_writing(self) -> bool:
        return self._image is not None

    @property
    def has_parts(self) -> bool:
        return self._image is not None and self._image.is_worth_reading

    def start_if_due(self, replica: Replica) -> None:
        """Start an image if the entries since the last one outweigh it, or that one is gone."""
        position, maintainer = replica.position, replica.graph.maintainer
        grown = position.journal_bytes - position.imaged_bytes
        edges, vertices = maintainer.live_edge_count, maintainer.vertex_count
        likely_size = max(edges * _BYTES_PER_EDGE + vertices * _BYTES_PER_VERTEX, self._last_size)
        least = max(self._least_growth, likely_size)
        due = grown >= least or position.base_offset < self._journal_start
        if due and self._image is None and not maintainer.is_frozen:
            with self._state.metrics.pause_seconds.time():
                self._image = ImageEncoder(replica.freeze())
            self._base, self._parts, self._size = position, 0, 0

    def next_share(self, position: Position) -> tuple[ImageShare, Position]:
        """Return the next transaction's share of the image, and the position to store with it.

        The position changes only if the share completes the image. Until a share is `committed`,
        the next one starts at the same byte.
        """
        if not (self._image and self.has_parts):
            return ImageShare(), position
        data, is_last = self._image.peek(self._state.batch_limit.image_bytes)
        size, base = self._part_size, self._base
        starts, records = range(0, max(len(data), 1), size), []
        for number, at in enumerate(starts, self._parts):
            ends_image = is_last and at == starts[-1]
            records.append(ImagePart(base.entry, number, ends_image, data[at : at + size]).record())
        if is_last:
            position = replace(
                position, base_offset=base.journal_offset, imaged_bytes=base.journal_bytes
            )
        return ImageShare(tuple(records), len(data), is_last), position

    def committed(self, share: ImageShare, position: Position) -> None:
        """Move past a share that has committed. After the last one, trim the journal."""
        if self._image:
            self._image.advance(share.size)
            self._parts, self._size = self._parts + len(share.records), self._size + share.size
        if share.is_last:
            self._last_size, self._image = self._size, None
            self._state.metrics.images.inc()
            self._state.log.info("Wrote a base image of %d bytes to the journal", self._size)
            self.trim(position)

    def trim(self, position: Position) -> None:
        """Have Kafka delete the part of the journal that the last whole image replaces."""
        if position.base_offset > self._journal_start:
            self._broker.trim_journal(self._state.number, position.base_offset)
            self._journal_start = position.base_offset
