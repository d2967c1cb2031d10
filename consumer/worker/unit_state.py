"""What a unit's thread shares with the supervisor, with queries and with snapshots."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from prometheus_client import Histogram

from consumer.monitoring.unit_status import UnitStatus
from consumer.storage.checkpoint import Position
from consumer.storage.replica import Replica
from consumer.worker.batch_limit import BatchLimit
from maintainer import GraphImage


@dataclass
class UnitState:
    """A unit's replica. Whenever `lock` is free, it is absent or holds committed state only."""

    number: int
    status: UnitStatus
    batch_limit: BatchLimit
    replica: Replica | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)
    owned: bool = False
    """The group's last word on whether this worker should write the unit."""
    lease: threading.Event = field(default_factory=threading.Event)
    """Set once the group's coordinator has confirmed that. Clear it to have it asked again."""

    def copy(self, pause: Histogram) -> tuple[GraphImage, Position] | None:
        """The committed state, for a background thread. The loop only waits for the copy itself."""
        replica = self.replica
        room = replica.graph.maintainer.room_for_image() if replica else None
        with self.lock, pause.time():
            return (self.replica.image(room), self.replica.position) if self.replica else None

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Hide the replica from queries, and drop it if the change does not complete."""
        with self.lock:
            try:
                yield
            except BaseException:
                self.replica = None
                raise
