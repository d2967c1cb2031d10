"""Reads and commits a consumer group's offsets without joining the group.

This always goes through a consumer. librdkafka's admin call for reading offsets crashes the process
when the group's coordinator has just moved.
"""

import logging
import re
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Self

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from consumer.kafka.client.clients import Clients, raise_if_permanent, stop_error
from consumer.settings import Topics
from consumer.values.errors import StopError, UnreachableError

log = logging.getLogger(__name__)


_PATIENCE = 10.0
_PARTITIONS_AT_ONCE = 500  # librdkafka's time for one call grows with the square of its partitions


OFFSET_MARK = "corestream"
"""Starts the metadata of each committed offset. The number of its journal entry follows."""

_MARK = re.compile(rf"{OFFSET_MARK}( \d+)?")
_BOOKMARK_PATIENCE = 5.0


class GroupOffsets:
    """Reads one group's offsets. Close it after use. Reading gives up once `cancelled()`."""

    def __init__(
        self, clients: Clients, group: str, cancelled: Callable[[], bool] = lambda: False
    ) -> None:
        # An earlier release's open transaction must not hold up reading the offsets.
        settings = {"isolation.level": "read_uncommitted", "socket.timeout.ms": 3000}
        self.consumer: Consumer = clients.consumer(group, settings)
        self._clients, self._cancelled = clients, cancelled

    def read(
        self, places: Iterable[tuple[str, int]], doing: str, patience: float = _PATIENCE
    ) -> list[TopicPartition]:
        """Return the offsets that the group has on these (topic, partition) pairs.

        Raises UnreachableError if one request gets no answer for `patience` seconds.
        """
        wanted, found = [TopicPartition(*place) for place in places], []
        for start in range(0, len(wanted), _PARTITIONS_AT_ONCE):
            found += self._read_some(wanted[start : start + _PARTITIONS_AT_ONCE], doing, patience)
        return found

    def close(self) -> None:
        with suppress(KafkaException):
            self.consumer.close()

    def _read_some(
        self, wanted: list[TopicPartition], doing: str, patience: float
    ) -> list[TopicPartition]:
        """Read the offsets of a few partitions, retrying for up to `patience` seconds."""
        started = time.monotonic()
        while True:
            try:
                # A short first try finds a frozen coordinator's successor sooner.
                return self._ask(wanted, timeout=1.5 + (time.monotonic() - started) / 2)
            except KafkaException as exception:
                error = exception.args[0]
            if (notice := self.consumer.poll(0)) and (cause := notice.error()):
                raise_if_permanent(cause, doing)  # a denied group only shows here
            raise_if_permanent(error, doing)
            self._clients.listener.raise_if_refused()
            if time.monotonic() > started + patience or self._cancelled():
                raise UnreachableError(f"Failed while {doing}: {error.str()}")
            time.sleep(0.05)

    def _ask(self, wanted: list[TopicPartition], timeout: float) -> list[TopicPartition]:
        """Make one request, and return the partitions that have a committed offset."""
        found = self.consumer.committed(wanted, timeout)
        for place in found:
            if place.error and place.error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                raise KafkaException(place.error)
        return [place for place in found if place.offset >= 0]


def commit(consumer: Consumer, places: list[TopicPartition]) -> None:
    """Commit offsets and wait for the answer. Raises KafkaException if any one is refused."""
    for place in consumer.commit(offsets=places, asynchronous=False):
        if place.error:
            raise KafkaException(place.error)


def is_marked(place: TopicPartition) -> bool:
    """Say whether a committed offset carries corestream's mark in its metadata."""
    return bool(_MARK.fullmatch(place.metadata or ""))


class Bookmark:
    """Commits the application's input offsets to its group, from a background thread.

    The offsets are for lag tools, and their metadata shows how far the journal must reach. They are
    committed just after each transaction, and not in it. The journal holds the true offsets, and
    this way a group coordinator that is away holds up no output.

    A unit opens one while it leads, and calls it from its own thread or the commit thread.
    """

    def __init__(self, clients: Clients, topics: Topics) -> None:
        self._offsets = GroupOffsets(clients, topics.app_id)
        self._consumer = self._offsets.consumer
        self._changed = threading.Condition()
        self._wanted: list[TopicPartition] = []
        self._entry = 0
        self._closing = False
        self._failure: StopError | None = None
        self._thread = threading.Thread(target=self._keep_up, name="bookmark", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(1)

    def last_entry(self, places: Iterable[tuple[str, int]]) -> int:
        """Return the last journal entry that the group's offsets show as committed, or 0.

        This blocks on Kafka. Resetting the offsets erases the number.
        """
        found = self._offsets.read(places, "reading the group's offsets", _BOOKMARK_PATIENCE)
        marks = (_MARK.fullmatch(place.metadata or "") for place in found)
        return max((int(mark[1] or 1) for mark in marks if mark), default=0)

    def move(self, offsets: dict[tuple[str, int], int], entry: int) -> None:
        """Have these offsets, keyed by topic and partition, committed with an entry's number.

        This does not wait. It raises a StopError if an earlier commit was refused for good.
        """
        if self._failure:
            raise self._failure
        if entry == self._entry:
            return
        self._entry, mark = entry, f"{OFFSET_MARK} {entry}"
        with self._changed:
            self._wanted = [
                TopicPartition(*place, offset, mark) for place, offset in offsets.items()
            ]
            self._changed.notify()

    def _keep_up(self) -> None:
        """Commit the latest wanted offsets, retrying after failures, until closed."""
        done: list[TopicPartition] | None = None
        warned = float("-inf")
        while True:
            with self._changed:
                if self._wanted is done and not self._closing:
                    self._changed.wait(1)
                wanted, closing = self._wanted, self._closing
            try:
                self._consumer.poll(0)  # this serves the client's logs and tokens
                if wanted and wanted is not done:
                    commit(self._consumer, wanted)
                done = wanted
            except KafkaException as error:
                self._failure = stop_error(error.args[0], "committing the group's offsets")
                if time.monotonic() > warned + 60:
                    warned = time.monotonic()
                    log.warning("The group's offsets lag behind: %s", error.args[0].str())
                time.sleep(0.2)
            if closing:
                break
        self._offsets.close()
