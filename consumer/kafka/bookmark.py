"""The application's group offsets: for lag tools, and as a witness of the journal's length.

They are committed just after each transaction, and not in it. The journal holds the true offsets,
and this way a group coordinator that is away holds up no output.
"""

import logging
import re
import threading
import time
from collections.abc import Iterable
from typing import Self

from confluent_kafka import KafkaException, TopicPartition

from consumer.kafka.client.clients import Clients
from consumer.kafka.client.failures import stop_error
from consumer.kafka.topics.group_offsets import GroupOffsets, commit
from consumer.settings import Topics
from consumer.values.errors import StopError

log = logging.getLogger(__name__)

OFFSET_MARK = "corestream"
"""Stored with the offsets, before the number of the journal entry that reached them."""

_MARK = re.compile(rf"{OFFSET_MARK}( \d+)?")
_PATIENCE = 5.0


def is_marked(place: TopicPartition) -> bool:
    return bool(_MARK.fullmatch(place.metadata or ""))


class Bookmark:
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
        """An entry that is known to have committed, or 0. A reset of the offsets erases it."""
        found = self._offsets.read(places, "reading the group's offsets", _PATIENCE)
        marks = (_MARK.fullmatch(place.metadata or "") for place in found)
        return max((int(mark[1] or 1) for mark in marks if mark), default=0)

    def move(self, offsets: dict[tuple[str, int], int], entry: int) -> None:
        """`offsets` is by topic and partition."""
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
        done: list[TopicPartition] | None = None
        warned = float("-inf")
        while True:
            with self._changed:
                if self._wanted is done and not self._closing:
                    self._changed.wait(1)
                wanted, closing = self._wanted, self._closing
            try:
                self._consumer.poll(0)  # which serves its logs and tokens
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
