"""Holds what the parts of one unit share with each other, and with the worker's other threads."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from consumer.state.replica import Replica
from consumer.values import logs
from consumer.worker.batch_limit import BatchLimit
from consumer.worker.monitoring.metrics import Metrics
from consumer.worker.shutdown import Shutdown


class Clock(Protocol):
    """Describes the two clocks of the `time` module, so that tests can pass their own."""

    def monotonic(self) -> float: ...
    def time(self) -> float: ...


class UnitState:
    """Holds a unit's replica, and the flags that say whether this worker may write it.

    The `Worker` makes one for each unit, and sets `owned` and `lease`. The unit's thread changes
    the replica, and queries read it under `lock`. Whenever the lock is free, the replica is None or
    wholly committed.
    """

    def __init__(
        self,
        number: int,
        batch_size: int,
        metrics: Metrics,
        shutdown: Shutdown,
        clock: Clock = time,
    ) -> None:
        self.number, self.metrics, self.shutdown, self.clock = number, metrics, shutdown, clock
        self.log = logs.for_unit("consumer.worker", number)
        self.status = metrics.unit(number)
        self.batch_limit = BatchLimit(batch_size)
        self.replica: Replica | None = None
        self.lock = threading.Lock()
        self.queried = False
        """Whether a query is waiting for the lock."""
        self.owned = False
        """The group's last word on whether this worker should write the unit."""
        self.lease = threading.Event()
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
