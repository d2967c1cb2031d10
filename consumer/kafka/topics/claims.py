"""Which application may write an output topic.

A claim is an offset of a consumer group that is named after the topic, with the application's name
as its metadata. So no reader of the topic sees it, and Kafka deletes it along with the topic. Only
the group's member who holds partition 0 may write it, which settles a race.
"""

import logging
import re
import time
from collections.abc import Callable
from contextlib import closing, suppress

from confluent_kafka import Consumer, KafkaException, TopicPartition

from consumer.errors import UnreachableError
from consumer.kafka.client.clients import Clients
from consumer.kafka.client.failures import raise_if_permanent
from consumer.kafka.topics.group_offsets import GroupOffsets
from consumer.values.topic_ids import are_other_topics

log = logging.getLogger(__name__)

_CLAIM = re.compile(r"corestream (\S+) (\S+)")
_BEYOND_ANY_RECORD = 1 << 62  # so that lag tools do not take the group for a reader that lags
_PATIENCE = 45.0


def claim_group(topic: str) -> str:
    return f"corestream-claim.{topic}"


class Claims:
    """Each call raises DeniedError without Read on the topic and on its `claim_group`."""

    def __init__(self, clients: Clients, cancelled: Callable[[], bool] = lambda: False) -> None:
        self._clients, self._cancelled = clients, cancelled

    def owner(self, topic: str, topic_id: str) -> str | None:
        with closing(GroupOffsets(self._clients, claim_group(topic), self._cancelled)) as offsets:
            places = offsets.read([(topic, 0)], f"reading the claim on {topic!r}")
        for place in places:
            claim = _CLAIM.fullmatch(place.metadata or "")
            # A recreated topic may show before the old one's offsets have gone.
            if claim and not are_other_topics(claim[2], topic_id):
                return claim[1]
        return None

    def claim(self, topic: str, topic_id: str, app_id: str) -> str:
        """Make the claim or renew it, unless it is another's. Return the topic's owner."""
        settings = {"session.timeout.ms": 10_000, "heartbeat.interval.ms": 250}
        member = self._clients.consumer(
            claim_group(topic), settings | {"auto.offset.reset": "latest"}
        )
        try:
            member.subscribe([topic], on_assign=_read_nothing)
            deadline = time.monotonic() + _PATIENCE
            while time.monotonic() < deadline and not self._cancelled():
                if owner := self._try_to_claim(member, topic, topic_id, app_id):
                    return owner
            raise UnreachableError(f"No answer from Kafka while claiming {topic!r}.")
        finally:
            with suppress(KafkaException):
                member.close()

    def _try_to_claim(self, member: Consumer, topic: str, topic_id: str, app_id: str) -> str | None:
        doing = f"claiming {topic!r}"
        try:
            if (message := member.poll(0.05)) and (error := message.error()):
                raise KafkaException(error)
            if not any(place.partition == 0 for place in member.assignment()):
                return None
            if (owner := self.owner(topic, topic_id)) not in (None, app_id):
                return owner
            claim = TopicPartition(topic, 0, _BEYOND_ANY_RECORD, f"corestream {app_id} {topic_id}")
            for place in member.commit(offsets=[claim], asynchronous=False):
                if place.error:
                    raise KafkaException(place.error)
        except KafkaException as failure:
            raise_if_permanent(failure.args[0], doing)
            log.debug("While %s: %s", doing, failure.args[0].str())
            return None
        return app_id


def _read_nothing(member: Consumer, places: list[TopicPartition]) -> None:
    for place in places:
        place.offset = -1  # the end
    member.assign(places)
    member.pause(places)
