"""A unit's output topics: what is sent to each, and over how many of its partitions.

Keys keep to the partitions that a topic began with. One that moved would be read out of order.
"""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from consumer.kafka.publisher import Output
from consumer.output.encoder import Encoder
from consumer.output.ring_encoder import RingEncoder
from consumer.state.checkpoint import Checkpoint, Position
from consumer.values.citations import Citing
from consumer.values.errors import SemanticsChangedError, TopicRecreatedError
from consumer.values.record_batch import RecordBatch
from consumer.values.topic_ids import are_other_topics
from consumer.worker.application import Application
from consumer.worker.leading.effect import Effect
from maintainer import Applied, RingChanges

log = logging.getLogger(__name__)

_RINGS_AFRESH = "To publish them afresh, run once without --ring-core, and then with it."


class Publication(NamedTuple):
    outputs: list[Output]
    deltas: int
    ring_changes: list[RingChanges]


class Outputs:
    def __init__(self, application: Application, checkpoint: Checkpoint, unit: int) -> None:
        settings, stored = application.settings, checkpoint.position
        self._application, self._stored = application, stored
        self._topics, self._names = application.layout.topics, settings.topic_names()
        semantics, subjects = application.semantics_after(checkpoint), application.subjects
        self._deltas = Encoder(
            settings.output, semantics, subjects.syntax("output", self._names["output"])
        )
        self._ring_topic = self._names.get("rings") or (
            stored.ring_topic if stored.ring_core else ""
        )
        citings = [Citing(source.topic) for source in application.sources_after(checkpoint)]
        syntax = subjects.syntax("rings", self._ring_topic) if self._ring_topic else None
        self._rings = RingEncoder(semantics, application.shard(unit), citings, syntax)
        self._partitions = {"output": self._topics["output"].partitions} | stored.partitions
        if "rings" in self._names and not application.has_ring_topic_of(stored):
            self._require_no_rings(stored)
            self._partitions["rings"] = self._topics["rings"].partitions
        self._warned_at = dict(self._partitions)

    def recorded_in(self, position: Position) -> Position:
        output_format = self._application.settings.output.output_format
        position = replace(position, partitions=self._partitions, output_format=output_format)
        if "rings" not in self._names:
            return position
        return replace(
            position, ring_topic=self._names["rings"], ring_topic_id=self._topics["rings"].id
        )

    def of(self, effect: Effect) -> Publication:
        outputs: list[Output] = []
        deltas: list[int] = []
        ring_changes: list[RingChanges] = []

        def add_rings(changes: RingChanges, records: Iterable[RecordBatch]) -> None:
            if len(changes):
                outputs.append(Output(self._ring_topic, self._partitions["rings"], records))
                ring_changes.append(changes)

        def add(applied: Applied, first_seq: int) -> None:
            records = self._deltas.encode(applied, first_seq)
            outputs.append(Output(self._names["output"], self._partitions["output"], records))
            deltas.append(records.count)
            add_rings(applied.rings, self._rings.encode(applied, first_seq))

        if effect.retuning:
            ended, applied, formed, seq = effect.retuning.retuned
            now = effect.retuning.wall_clock
            if ended and ("rings" in self._names or self._old_ring_topic_exists()):
                add_rings(ended, self._rings.encode_at(ended, seq, now))
            if applied:
                add(applied, seq + 1)
            if formed:
                add_rings(formed, self._rings.encode_at(formed, effect.first_seq - 1, now))
        add(effect.applied, effect.first_seq)
        return Publication(outputs, sum(deltas), ring_changes)

    def warn_of_new_partitions(self) -> None:
        for role, warned_at in self._warned_at.items():
            if role in self._topics and (count := self._topics[role].partitions) > warned_at:
                self._warned_at[role] = count
                log.warning(
                    "The %s topic %r now has %d partitions. Only the first %d are written, as "
                    "keys would otherwise move and break their chains",
                    *(role, self._names[role], count, self._partitions[role]),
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

    def _old_ring_topic_exists(self) -> bool:
        found = self._application.cluster.find(self._stored.ring_topic)
        return found is not None and not are_other_topics(self._stored.ring_topic_id, found.id)
