"""Sends a file's records to the input topic, keyed so that each edge keeps its order."""

import logging
import time
import zlib
from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any, Protocol

import numpy as np
from confluent_kafka import KafkaError, KafkaException

from consumer.kafka.client.clients import Clients, raise_if_permanent
from consumer.values import scope
from consumer.values.errors import UnreachableError
from maintainer import Op

log = logging.getLogger(__name__)


class Sendable(Protocol):
    """Describes a batch that can be sent: its raw records, and the events that they decode to."""

    @property
    def values(self) -> list[bytes | None]: ...

    @property
    def decoded(self) -> Any: ...

    def __len__(self) -> int: ...


class Pace:
    """Says when each record is due: at `rate` records a second, or at `speed` times event time."""

    def __init__(
        self, rate: float | None, speed: float | None, now: Callable[[], float] = time.monotonic
    ) -> None:
        self._rate, self._speed, self._now = rate, speed, now
        self._start: float | None = None
        self._first_event_time: float | None = None
        self._count = 0

    def delays(self, batch: Sendable) -> Iterator[float]:
        """Yield the seconds to wait before each record, measured when each is asked for."""
        if not (self._rate or self._speed):
            yield from repeat(0.0, len(batch))
            return
        times = np.full(len(batch), -np.inf)
        times[batch.decoded.records] = batch.decoded.events.time / 1000
        for moment in times.tolist():
            self._start = self._now() if self._start is None else self._start
            if self._first_event_time is None and moment > -np.inf:
                self._first_event_time = moment
            due = self._count / self._rate if self._rate else 0
            if self._speed and self._first_event_time is not None:
                due = max(due, (moment - self._first_event_time) / self._speed)
            self._count += 1
            yield self._start + due - self._now()


class Feeder:
    """Produces records to an input topic, for `corestream produce` and the demo.

    One thread uses it. Calls block while the producer's queue is full, and raise if a record could
    not be delivered.

    With `keyless_over` partitions, a record is placed by its key but sent without it. That is for
    changes to a table, whose key would otherwise be taken for the name of a row.
    """

    def __init__(
        self,
        clients: Clients,
        topic: str,
        scoped: bool,
        pace: Pace,
        partition: int = -1,
        keyless_over: int = 0,
    ) -> None:
        self.sent = 0
        self._topic = topic
        self._scoped = scoped
        self._pace = pace
        self._partition = partition  # -1 leaves it to the key
        self._keyless_over = keyless_over
        self._failure: KafkaError | None = None
        self._order_at_risk = partition < 0 and not scoped
        self._producer = clients.producer(
            {
                "linger.ms": 5,
                "message.timeout.ms": 60_000,
                "delivery.report.only.error": True,
                "on_delivery": self._on_failure,
            }
        )

    def send(self, batch: Sendable) -> None:
        """Queue a batch's records, each when it is due. Those without a value are skipped."""
        values, partition = batch.values, self._partition
        keys, delays = self._keys(batch, len(values)), self._pace.delays(batch)
        for value, key, delay in zip(values, keys, delays, strict=True):
            if delay > 0:
                time.sleep(delay)
            if self._keyless_over:
                key, partition = None, zlib.crc32((key or "").encode()) % self._keyless_over
            while value is not None:
                try:
                    self._producer.produce(self._topic, value, key, partition)
                    self.sent += 1
                    break
                except BufferError:
                    self._poll(0.05)
                except KafkaException as error:
                    self._on_failure(error.args[0], None)
                    self._poll(0)
        self._poll(0)

    def flush(self) -> None:
        """Wait until every queued record has been delivered."""
        while self._producer.flush(0.5):
            self._poll(0)
        self._poll(0)

    def _keys(self, batch: Sendable, count: int) -> list[str | None]:
        """Return each record's key: its graph if there are many, or else its first edge.

        An edge gives the same key whichever way round it is. A record with no event gets None.
        """
        keys: list[str | None] = [None] * count
        events, records = batch.decoded.events, batch.decoded.records
        rows, firsts = np.unique(records, return_index=True)
        spans_edges = len(firsts) < len(events) or (events.op == Op.REMOVE_VERTEX).any()
        if spans_edges and self._order_at_risk and (events.op != Op.INSERT).any():
            self._order_at_risk = False  # so that it warns only once
            log.warning("Arrays and remove_vertex span edges: only one partition keeps their order")
        ends = map(str, events.take(firsts).ends.to_array().tolist())
        for record, u, v in zip(rows.tolist(), ends, ends, strict=True):
            keys[record] = scope.split(u, True)[0] if self._scoped else f"{min(u, v)} {max(u, v)}"
        return keys

    def _on_failure(self, error: KafkaError | None, _: Any) -> None:
        self._failure = self._failure or error

    def _poll(self, timeout: float) -> None:
        """Serve delivery reports, and raise if any record has failed."""
        self._producer.poll(timeout)
        if self._failure:
            raise_if_permanent(self._failure, f"writing to {self._topic!r}")
            raise UnreachableError(
                f"Not every record reached {self._topic!r}: {self._failure.str()}"
            )
