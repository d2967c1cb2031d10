"""A unit's output topics: what is sent to each, and over how many of its partitions.

Keys keep to the partitions that a topic began with. One that moved would be read out of order.
"""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from consumer.errors import SemanticsChangedError, TopicRecreatedError
from consumer.kafka.cluster import Cluster
from consumer.kafka.publisher import Output
from consumer.records.encoder import Encoder
from consumer.records.ring_encoder import RingEncoder
from consumer.storage.checkpoint import Position, are_other_topics
from consumer.storage.replica import Replica
from consumer.worker.application import Application
from maintainer import Applied, RingChanges

log = logging.getLogger(__name__)

_RINGS_AFRESH = "To publish them afresh, run once without --ring-core, and then with it."


class RingSwitch(NamedTuple):
    outputs: Sequence[Output] = ()
    changes: RingChanges | None = None


class Outputs:
    def __init__(self, application: Application, replica: Replica, unit: int) -> None:
        settings, stored = application.settings, replica.position
        self._application, self._replica = application, replica
        self._topics, self._names = application.layout.topics, settings.topic_names()
        self._deltas = Encoder(settings.output, settings.semantics)
        self._rings = RingEncoder(settings.semantics, application.shard(unit))
        self.partitions = {"output": self._topics["output"].partitions} | stored.partitions
        if "rings" in self._names and not is_same_ring_topic(application, stored):
            self._require_no_rings(stored)
            self.partitions["rings"] = self._topics["rings"].partitions
        self._warned_at = dict(self.partitions)

    @property
    def must_switch_rings(self) -> bool:
        return self._replica.position.ring_core != self._application.settings.rings.ring_core

    def switch_rings(self) -> RingSwitch:
        """End the rings of the stored K, and form those of the K that is now set, if they differ.

        It changes the replica, which must be dropped unless the switch is committed.
        """
        if not self.must_switch_rings:
            return RingSwitch()
        graph, now = self._replica.graph, int(time.time() * 1000)
        core = self._application.settings.rings.ring_core
        changes = graph.maintainer.track_rings(core, now)
        position = replace(self._replica.position, ring_core=core, rings_since=now)
        if core:
            name, topic = self._names["rings"], self._topics["rings"]
            position = replace(position, ring_topic=name, ring_topic_id=topic.id)
        self._replica.position = position
        if not (core or self._old_ring_topic_exists(position)):
            return RingSwitch()
        records = self._rings.encode_at(changes, graph.seq, now)
        return RingSwitch([Output(position.ring_topic, self.partitions["rings"], records)], changes)

    def of(self, applied: Applied, first_seq: int) -> tuple[list[Output], int]:
        """With the number of deltas."""
        deltas = self._deltas.encode(applied, first_seq)
        outputs = [Output(self._names["output"], self.partitions["output"], deltas)]
        if len(applied.rings):
            records = self._rings.encode(applied, first_seq)
            outputs.append(Output(self._names["rings"], self.partitions["rings"], records))
        return outputs, deltas.count

    def warn_of_new_partitions(self) -> None:
        for role, warned_at in self._warned_at.items():
            if role in self._topics and (count := self._topics[role].partitions) > warned_at:
                self._warned_at[role] = count
                log.warning(
                    "The %s topic %r now has %d partitions. Only the first %d are written, as "
                    "keys would otherwise move and break their chains",
                    *(role, self._names[role], count, self.partitions[role]),
                )

    def _require_no_rings(self, stored: Position) -> None:
        if stored.ring_core and stored.ring_topic != self._names["rings"]:
            raise SemanticsChangedError(
                f"--ring-topic is {self._names['rings']}, but the rings so far are in "
                f"{stored.ring_topic}. {_RINGS_AFRESH}"
            )
        if stored.ring_core:
            raise TopicRecreatedError(
                f"The ring topic {stored.ring_topic!r} was recreated, and lacks the rings so far. "
                f"{_RINGS_AFRESH}"
            )

    def _old_ring_topic_exists(self, position: Position) -> bool:
        application = self._application
        cluster = Cluster(
            application.clients, application.settings.topics, ring_topic=position.ring_topic
        )
        found = cluster.describe(["rings"]).get("rings")
        return found is not None and not are_other_topics(position.ring_topic_id, found.id)


def is_same_ring_topic(application: Application, stored: Position) -> bool:
    """Whether the ring topic that is set is the one that the state has published to."""
    found = application.layout.topics["rings"]
    same_name = stored.ring_topic == application.settings.ring_topic
    return same_name and not are_other_topics(stored.ring_topic_id, found.id)
