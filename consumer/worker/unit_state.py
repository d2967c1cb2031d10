"""What a unit's thread shares with the supervisor, with queries and with snapshots."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from consumer.state.replica import Replica
from consumer.worker.batch_limit import BatchLimit
from consumer.worker.monitoring.unit_status import UnitStatus


@dataclass
class UnitState:
    """A unit's replica. Whenever `lock` is free, it is absent or holds committed state only."""

    number: int
    status: UnitStatus
    batch_limit: BatchLimit
    replica: Replica | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)
    queried: bool = False
    """Whether a query is waiting for the lock."""
    owned: bool = False
    """The group's last word on whether this worker should write the unit."""
    lease: threading.Event = field(default_factory=threading.Event)
    """Set once the group's coordinator has confirmed that. Clear it to have it asked again."""

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Hide the replica from queries, and drop it if the change does not complete."""
        with self.lock:
            try:
                yield
            except BaseException:
                self.replica = None
                raise
