"""Records which application may write an output topic, and keeps that claim while it runs.

A claim is a committed offset on the topic's partition 0. It belongs to a consumer group that is
named after the topic, and its metadata names the application. So no reader of the topic sees it,
and Kafka deletes it along with the topic. Workers keep the offset at the partition's end, so that
lag tools see a group that is up to date.
"""

import logging
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

from confluent_kafka import OFFSET_END, Consumer, KafkaException, TopicPartition
from confluent_kafka.admin import OffsetSpec

from consumer.kafka.client.clients import Clients, raise_if_permanent
from consumer.kafka.cluster import OUTPUT_FLAGS, Cluster
from consumer.kafka.layout import Layout
from consumer.kafka.topics.group_offsets import GroupOffsets, commit
from consumer.values.errors import DeniedError, ForeignStateError, UnreachableError
from consumer.values.topic_ids import are_other_topics

log = logging.getLogger(__name__)


_METADATA = re.compile(r"corestream (\S+) (\S+)")
_TAKE_TIMEOUT = 45.0
_RENEW_AFTER = 600.0  # brokers forget an offset that is not committed again, by default in a week


def claim_group(topic: str) -> str:
    """Return the name of the consumer group that stores the claim on a topic."""
    return f"corestream-claim.{topic}"


class Claim(AbstractContextManager["Claim"]):
    """Reads and takes the claim on one topic. Use it in a `with`, from one thread at a time.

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
        self._offsets.consumer.poll(0)  # this serves the client's logs and tokens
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
            deadline = time.monotonic() + _TAKE_TIMEOUT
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
        """Poll the group once, and say whether this member has been given partition 0."""
        try:
            if (message := member.poll(0.05)) and (error := message.error()):
                raise KafkaException(error)
            return any(place.partition == 0 for place in member.assignment())
        except KafkaException as failure:
            self._raise_or_log(failure)
            return False

    def _try_to_write(self, consumer: Consumer, app_id: str, end: int) -> bool:
        """Commit the claim, and say whether Kafka accepted it.

        A consumer outside the group is refused while the group has members.
        """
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
    """Accept an assignment with its partitions paused, so that no record is fetched."""
    for place in places:
        place.offset = OFFSET_END
    member.assign(places)
    member.pause(places)


class OutputClaims(AbstractContextManager["OutputClaims"]):
    """Takes and keeps an application's claims on its output, ring and feature topics.

    The worker or `seed` makes one. Any thread may call it; calls take turns, and block on Kafka.
    They raise ForeignStateError if another application holds a claim. Without the right to claim,
    they warn once and do nothing more.
    """

    def __init__(self, cluster: Cluster, layout: Layout) -> None:
        self._cluster, self._layout = cluster, layout
        self._roles = [role for role in OUTPUT_FLAGS if role in layout.topics]
        self._lock = threading.Lock()
        self._open = ExitStack()
        self._held: dict[str, Claim] = {}
        self._is_taken = not cluster.is_shared

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._held = {}
            self._open.close()

    def take(self, written: Mapping[str, str]) -> None:
        """Claim the topics, unless that has been done.

        `written` maps the name of each topic that the state has published to, to its id. Any other
        topic that has records is left unclaimed, and is refused when the worker starts to lead.
        """
        with self._lock, self._tolerating_denial(), ExitStack() as opened:
            if self._is_taken:
                return
            claims = {role: opened.enter_context(self._claim_on(role)) for role in self._roles}
            for role, claim in claims.items():  # check all before taking any
                self._require_own(role, claim.owner())
            held = {role: c for role, c in claims.items() if self._may_hold(role, c, written)}
            self._keep(held)
            self._held, self._is_taken = held, True
            self._open = opened.pop_all()

    def refresh(self) -> None:
        """Move each claim to its topic's end, and take it again if it has lapsed."""
        with self._lock, self._tolerating_denial():
            self._keep(self._held)

    def _claim_on(self, role: str) -> Claim:
        cluster = self._cluster
        topic_id = self._layout.topics[role].id
        return Claim(cluster.clients, cluster.names[role], topic_id, cluster.cancelled)

    def _may_hold(self, role: str, claim: Claim, written: Mapping[str, str]) -> bool:
        """Say whether to go for a claim: the topic is this state's, is empty, or has an owner."""
        name, topic = self._cluster.names[role], self._layout.topics[role]
        if name in written and not are_other_topics(written[name], topic.id):
            return True
        # Whoever wrote the records may have claimed the topic since it was first looked up.
        return not self._cluster.has_records(role, topic.partitions) or bool(claim.owner())

    def _keep(self, claims: Mapping[str, Claim]) -> None:
        """Take or renew each claim at its topic's end, and raise if one is another's."""
        for role, claim in claims.items():
            end = self._cluster.offsets(role, [0], OffsetSpec.latest)[0]
            self._require_own(role, claim.keep(self._cluster.app_id, end))

    def _require_own(self, role: str, owner: str | None) -> None:
        if owner not in (None, self._cluster.app_id):
            raise ForeignStateError(
                f"The {role} topic {self._cluster.names[role]!r} is claimed by application "
                f"{owner!r}, whose chains would break. Give this one another {OUTPUT_FLAGS[role]}. "
                f"The claim ends with `corestream reset --app-id {owner}`, or with the topic."
            )

    @contextmanager
    def _tolerating_denial(self) -> Iterator[None]:
        """Turn a DeniedError into one warning, after which no claim is tried again."""
        try:
            yield
        except DeniedError:
            self._held, self._is_taken = {}, True
            names = [self._cluster.names[role] for role in self._roles]
            log.warning(
                "Cannot claim %s, so another application could start on it while it is empty. A "
                "claim takes Read on the topic, and on the group %s",
                " or ".join(map(repr, names)),
                " or ".join(repr(claim_group(name)) for name in names),
            )
