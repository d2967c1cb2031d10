"""Writes base images into the journal, a few parts with each transaction, and trims behind them."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from consumer import logs
from consumer.errors import RestoreError
from consumer.storage.checkpoint import Position
from consumer.storage.journal_format import Document, Kind
from consumer.storage.replica import Replica
from consumer.worker.application import Application
from consumer.worker.unit_state import UnitState

_BYTES_PER_EDGE = _BYTES_PER_VERTEX = 8


class Imager:
    """Nothing is deleted until an image's last part has committed, so a crash costs nothing."""

    def __init__(self, application: Application, state: UnitState, journal_start: int) -> None:
        self._application = application
        self._state = state
        self._journal_start = journal_start
        self._part_size = application.layout.max_record_bytes["journal"]
        self._log = logs.for_unit(__name__, state.number)
        self._image: Future[tuple[Document, Position]] | None = None
        self._sent = 0
        self._last_size = 0

    @property
    def has_parts(self) -> bool:
        return self._image is not None and self._image.done()

    def start_if_due(self, replica: Replica) -> None:
        """Due when the entries since the last image outweigh a new one, or that image is gone."""
        position, maintainer = replica.position, replica.graph.maintainer
        grown = position.journal_bytes - position.imaged_bytes
        items = (
            maintainer.edge_count * _BYTES_PER_EDGE + maintainer.vertex_count * _BYTES_PER_VERTEX
        )
        least = max(self._application.settings.runtime.image_min_bytes, items, self._last_size)
        if self._image is None and (grown >= least or position.base_offset < self._journal_start):
            thread = ThreadPoolExecutor(1, "image")
            self._image = thread.submit(self._encode)
            thread.shutdown(wait=False)
            self._sent = 0

    def next_parts(self, position: Position) -> tuple[list[bytes], Position]:
        """Parts for this transaction, and its position, which notes if they complete the image."""
        if self._image is None or not self._image.done():
            return [], position
        image, base = self._image.result()
        count = max(self._state.batch_limit.image_bytes // self._part_size, 1)
        parts = image.parts(self._part_size, self._sent, self._sent + count)
        self._sent += len(parts)
        if self._sent == image.part_count(self._part_size):
            position = replace(
                position, base_offset=base.journal_offset, imaged_bytes=base.journal_bytes
            )
        return parts, position

    def committed(self, position: Position) -> None:
        if not (self._image and self._sent):
            return
        image, base = self._image.result()
        if position.base_offset == base.journal_offset:
            self._last_size, self._image = len(image.data), None
            self._application.metrics.images.inc()
            self._log.info("Wrote a base image of %d bytes to the journal", self._last_size)
            self.trim(position)

    def trim(self, position: Position) -> None:
        if position.base_offset > self._journal_start:
            self._application.cluster.trim_journal(self._state.number, position.base_offset)
            self._journal_start = position.base_offset

    def _encode(self) -> tuple[Document, Position]:
        if not (copy := self._state.copy(self._application.metrics.pause_seconds)):
            raise RestoreError("The graph was dropped before its image was taken.")
        image, base = copy
        return Document(Kind.IMAGE, base.entry, b"".join(image.encode())), base
