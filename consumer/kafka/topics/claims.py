"""Records which application may write an output topic.

A claim is a committed offset on the topic's partition 0. It belongs to a consumer group that is
named after the topic, and its metadata names the application. So no reader of the topic sees it,
and Kafka deletes it along with the topic. Workers keep the offset at the partition's end, so that
lag tools see a group that is up to date.
"""

import logging
import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from confluent_kafka import OFFSET_END, Consumer, KafkaException, TopicPartition

from consumer.kafka.client.clients import Clients
from consumer.kafka.client.failures import raise_if_permanent
from consumer.kafka.topics.group_offsets import GroupOffsets, commit
from consumer.values.errors import UnreachableError
from consumer.values.topic_ids import are_other_topics

log = logging.getLogger(__name__)

_METADATA = re.compile(r"corestream (\S+) (\S+)")
_PATIENCE = 45.0
_RENEW_AFTER = 600.0  # brokers forget an offset that is not committed again, by default in a week


def claim_group(topic: str) -> str:
    return f"corestream-claim.{topic}"


class Claim:
    """The claim on one topic, whoever holds it. Use it in a `with`, from one thread at a time.

    Each call raises DeniedError without the Read right on the topic and on its `claim_group`.
    """

    def __init__(
        self,
        clients: Clients,
        topic: str,
        topic_id: str,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        self._clients, self._cancelled = clients, cancelled
        self._topic, self._topic_id = topic, topic_id
        self._offsets = GroupOffsets(clients, claim_group(topic), cancelled)
        self._stored_offset: int | None = None
        self._renewed_at = time.monotonic() - _RENEW_AFTER

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._offsets.close()

    def owner(self) -> str | None:
        """Return the id of the application that holds the claim, or None."""
        for place in self._offsets.read(
            [(self._topic, 0)], f"reading the claim on {self._topic!r}"
        ):
            claim = _METADATA.fullmatch(place.metadata or "")
            # A recreated topic may show before the old one's offsets have gone.
            if claim and not are_other_topics(claim[2], self._topic_id):
                self._stored_offset = place.offset
                return claim[1]
        return None

    def keep(self, app_id: str, end: int) -> str:
        """Take the claim if it is free, or move it to the offset `end` if it is this application's.

        Returns the topic's owner, which may be another application.
        """
        self._offsets.consumer.poll(0)  # which serves the client's logs and tokens
        owner = self.owner() or self._take(app_id, end)
        is_old = time.monotonic() > self._renewed_at + _RENEW_AFTER
        if owner == app_id and (self._stored_offset != end or is_old):
            self._try_to_write(self._offsets.consumer, app_id, end)
        return owner

    def _take(self, app_id: str, end: int) -> str:
        """Claim the topic as a member of the group. Only one gets partition 0, and wins a race."""
        settings = {"session.timeout.ms": 10_000, "heartbeat.interval.ms": 250}
        member = self._clients.consumer(
            claim_group(self._topic), settings | {"auto.offset.reset": "latest"}
        )
        try:
            member.subscribe([self._topic], on_assign=_read_nothing)
            deadline = time.monotonic() + _PATIENCE
            while time.monotonic() < deadline and not self._cancelled():
                if not self._has_partition_0(member):
                    continue
                if owner := self.owner():
                    return owner
                if self._try_to_write(member, app_id, end):
                    return app_id
            raise UnreachableError(f"No answer from Kafka while claiming {self._topic!r}.")
        finally:
            with suppress(KafkaException):
                member.close()

    def _has_partition_0(self, member: Consumer) -> bool:
        try:
            if (message := member.poll(0.05)) and (error := message.error()):
                raise KafkaException(error)
            return any(place.partition == 0 for place in member.assignment())
        except KafkaException as failure:
            self._raise_or_log(failure)
            return False

    def _try_to_write(self, consumer: Consumer, app_id: str, end: int) -> bool:
        """Commit the claim. One who is not a member is refused while the group has members."""
        metadata = f"corestream {app_id} {self._topic_id}"
        try:
            commit(consumer, [TopicPartition(self._topic, 0, end, metadata)])
        except KafkaException as failure:
            self._raise_or_log(failure)
            return False
        self._stored_offset, self._renewed_at = end, time.monotonic()
        return True

    def _raise_or_log(self, failure: KafkaException) -> None:
        """Raise a failure that is permanent, and only log one that will pass."""
        doing = f"claiming {self._topic!r}"
        raise_if_permanent(failure.args[0], doing)
        log.debug("While %s: %s", doing, failure.args[0].str())


def _read_nothing(member: Consumer, places: list[TopicPartition]) -> None:
    for place in places:
        place.offset = OFFSET_END
    member.assign(places)
    member.pause(places)
