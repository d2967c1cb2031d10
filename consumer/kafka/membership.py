"""Finds out which units this worker owns, as decided by a consumer group.

The group subscribes to the journal, whose partitions are the units, but reads nothing from it.
Ownership only picks who should write; transactional fencing is what makes a stale owner harmless.
So a worker that loses touch with the group keeps its units until it hears otherwise.
"""

import logging
import secrets
import threading
import time
from contextlib import suppress
from typing import Any

from confluent_kafka import OFFSET_END, Consumer, KafkaError, KafkaException, TopicPartition

from consumer.kafka.client.clients import Clients, raise_if_permanent, stop_error
from consumer.kafka.topics.group_offsets import OFFSET_MARK
from consumer.settings import Topics
from consumer.values.errors import SettingsError, StopError

log = logging.getLogger(__name__)

_ASK_AGAIN = 0.5
_REPORT_EVERY, _REPORT_AGAIN = 1.0, 30.0
_CONFIRM_MARK = f"{OFFSET_MARK} 0"
"""The mark of the commits of `confirm`. The answer to an earlier report must not confirm a unit."""
_EXPULSIONS_A_MINUTE = 5  # more than a coordinator's moves explain


def workers_group(topics: Topics) -> str:
    """Return the name of the consumer group that an application's workers join."""
    return f"{topics.app_id}-workers"


class Membership:
    """Keeps this worker in the workers' group, and tracks the units that it is given.

    The `Worker` makes one, and polls it on the thread that runs the worker. Entering joins the
    group, and leaving hands the units back. Other threads only read `owned` and `joined`.
    """

    def __init__(
        self, clients: Clients, topics: Topics, instance_id: str, session_timeout: float
    ) -> None:
        self.owned: set[int] = set()
        self.joined = False
        self._clients, self._topics, self._instance_id = clients, topics, instance_id
        self._timeout_ms = int(clients.options.get("session.timeout.ms", session_timeout * 1000))
        self._assigned: set[int] = set()  # like `owned`, but emptied by a lost session
        self._asked_at: dict[int, float] = {}
        self._confirmed: set[int] = set()
        self._offsets: dict[int, int] = {}
        self._reported: dict[int, tuple[int, float]] = {}  # the last offset sent, and when
        self._expulsions: list[float] = []
        self._failure: StopError | None = None

    def __enter__(self) -> "Membership":
        self._join()
        return self

    def __exit__(self, *_: object) -> None:
        self._leave(self._consumer).join(3)

    def poll(self, timeout: float) -> None:
        """Serve the group's callbacks for up to `timeout` seconds. Raise on a permanent error."""
        try:
            message = self._consumer.poll(timeout)
            error = message.error() if message is not None else None
        except KafkaException as exception:
            error = exception.args[0]
        if self._failure:
            raise self._failure
        if not error:
            return
        raise_if_permanent(error, "joining the workers' group")
        if "session timeout" in error.str().lower() and "invalid" in error.str().lower():
            raise SettingsError(
                f"{error.str()}. Choose a --session-timeout that the broker allows."
            )
        if error.fatal() or error.code() == KafkaError._FATAL:
            self._join_again(error)
        else:
            log.debug("In the workers' group: %s", error.str())

    def confirm(self, unit: int) -> bool:
        """Say whether the coordinator has just confirmed that this worker owns a unit.

        A worker that was paused may still believe it owns a unit. If it acted on that, it and its
        successor would fence each other in turn. So this sends an offset commit, which only a
        current member may make. It does not wait: a later call returns True once that succeeds.
        """
        if unit in self._confirmed:
            self._confirmed.remove(unit)
            self._asked_at.pop(unit, None)
            return unit in self._assigned
        if unit in self._assigned and time.monotonic() > self._asked_at.get(unit, 0) + _ASK_AGAIN:
            self._asked_at[unit] = time.monotonic()
            self._commit(unit, _CONFIRM_MARK)
        return False

    def report(self, unit: int, journal_offset: int) -> None:
        """Commit how far a unit has come, at most once a second, so that lag tools see no lag."""
        self._offsets[unit] = journal_offset
        offset, reported_at = self._reported.get(unit, (None, float("-inf")))
        # An unchanged offset is sent again now and then, as a rebalance may have refused it.
        wait = _REPORT_AGAIN if offset == journal_offset else _REPORT_EVERY
        if unit in self._assigned and time.monotonic() > reported_at + wait:
            self._reported[unit] = journal_offset, time.monotonic()
            self._commit(unit, OFFSET_MARK)

    def _commit(self, unit: int, mark: str) -> None:
        """Commit a unit's journal offset. The answer comes to `_on_commit`."""
        place = TopicPartition(self._topics.journal_topic, unit, self._offsets.get(unit, 0), mark)
        with suppress(KafkaException):
            self._consumer.commit(offsets=[place])

    def _join(self) -> None:
        """Create a consumer, and join the group with it as a static member."""
        settings = {
            # With this a restart after a crash need not wait for its own old session to end.
            "group.instance.id": self._instance_id,
            "partition.assignment.strategy": "cooperative-sticky",
            "session.timeout.ms": self._timeout_ms,
            "max.poll.interval.ms": max(self._timeout_ms, 300_000),
            "heartbeat.interval.ms": min(250, self._timeout_ms // 3),
            "auto.offset.reset": "latest",
            "on_commit": self._on_commit,
        }
        self._consumer = self._clients.consumer(workers_group(self._topics), settings)
        self._consumer.subscribe(
            [self._topics.journal_topic],
            on_assign=self._on_assign,
            on_revoke=self._on_revoke,
            on_lost=self._on_lost,
        )

    def _join_again(self, error: KafkaError) -> None:
        """Replace a consumer that the group has expelled.

        Even a lone member can be told that it was fenced, when its coordinator moves. If that keeps
        happening, another worker has the same instance id, so this one takes a new id.
        """
        log.warning("The group expelled this worker, which joins again: %s", error.str())
        now = time.monotonic()
        self._expulsions = [*(at for at in self._expulsions if at > now - 60), now]
        if len(self._expulsions) > _EXPULSIONS_A_MINUTE:
            log.warning("Another worker seems to share this one's --state-dir; taking a new name")
            self._instance_id, self._expulsions = secrets.token_hex(12), []
        expelled, self._assigned = self._consumer, set()
        self._join()
        self._leave(expelled)

    def _leave(self, consumer: Consumer) -> threading.Thread:
        """Leave the group on a new thread, since a frozen coordinator would block the caller."""

        def leave() -> None:
            # A static member that only closed would keep its units until its session timed out.
            with suppress(KafkaException):
                consumer.unsubscribe()
                deadline = time.monotonic() + 2
                while consumer.assignment() and time.monotonic() < deadline:
                    consumer.poll(0.01)
                consumer.poll(0.05)
            with suppress(KafkaException):
                consumer.close()

        thread = threading.Thread(target=leave, name="leave", daemon=True)
        thread.start()
        return thread

    def _on_commit(self, error: KafkaError | None, places: list[TopicPartition]) -> None:
        """Note the answer to a commit: a permanent failure, or a unit's confirmation."""
        for place in places:
            if failure := error or place.error:
                self._failure = stop_error(failure, "committing for the workers' group")
            elif place.partition in self._asked_at and place.metadata == _CONFIRM_MARK:
                self._confirmed.add(place.partition)

    def _on_assign(self, consumer: Any, partitions: list[TopicPartition]) -> None:
        """Take on new units. Their partitions are paused, as this consumer reads nothing."""
        for partition in partitions:
            partition.offset = OFFSET_END
        consumer.incremental_assign(partitions)
        consumer.pause(partitions)
        if consumer is self._consumer:
            self._assigned |= {partition.partition for partition in partitions}
            self.owned, self.joined = set(self._assigned), True

    def _on_revoke(self, consumer: Any, partitions: list[TopicPartition]) -> None:
        if consumer is self._consumer:
            self._assigned -= {partition.partition for partition in partitions}
            self.owned = self.owned - {partition.partition for partition in partitions}

    def _on_lost(self, consumer: Any, _: list[TopicPartition]) -> None:
        """Note that the session has ended. `owned` stays as it is until the group speaks again."""
        if consumer is self._consumer:
            log.warning("This worker's session in the group ended; it joins again")
            self._assigned = set()
