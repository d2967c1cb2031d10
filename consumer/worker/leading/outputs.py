"""Decides what a unit sends to each of its output topics, and over how many partitions.

Keys keep to the partitions that a topic began with. One that moved would be read out of order.
"""

import logging
from collections.abc import Iterable
from typing import NamedTuple

from consumer.engine.batch import Batch
from consumer.engine.feature_records import FeatureEncoder
from consumer.input.registry.subjects import Subjects
from consumer.kafka.interfaces import Broker
from consumer.kafka.publisher import Output
from consumer.output.encoder import Encoder, RecordStyle, RingEncoder, ring_prefix
from consumer.state.checkpoint import Checkpoint
from consumer.values.citations import SourceName
from consumer.values.errors import SemanticsChangedError, TopicRecreatedError
from consumer.values.record_batch import RecordBatch
from consumer.values.topic_ids import are_other_topics
from consumer.worker.application import Application
from maintainer import Applied, RingChanges

log = logging.getLogger(__name__)

_RINGS_AFRESH = "To publish them afresh, run once without --ring-core, and then with it."


class Publication(NamedTuple):
    """Holds what one transaction sends to the output topics, with counts for metrics."""

    outputs: list[Output]
    deltas: int
    ring_changes: list[RingChanges]
    features: int


class Outputs:
    """Encodes what each batch did as records for the output, ring and feature topics.

    The unit makes one when it starts to lead, which raises if the ring topic is not the one that
    holds the rings so far. The `Recorder` calls it on whichever thread commits.
    """

    def __init__(
        self, application: Application, broker: Broker, subjects: Subjects, stored: Checkpoint
    ) -> None:
        self._settings, self._broker, self._stored = application.settings, broker, stored.output
        self._topics, self._names = application.layout.topics, self._settings.topic_names()
        rules, had_rings = application.rules_after(stored), bool(stored.rules.ring_core)
        syntax = subjects.syntax("output", self._names["output"])
        self._deltas = Encoder(self._settings.output, rules, syntax)

        # If rings are being turned off, their ends still go to the topic that they were in.
        self._ring_topic = self._names.get("rings") or (
            self._stored.ring_topic if had_rings else ""
        )
        shard = stored.identity.unit if application.is_sharded else None
        sources = [SourceName(source.topic) for source in application.source_states_after(stored)]
        syntax_of_rings = subjects.syntax("rings", self._ring_topic) if self._ring_topic else None
        self._rings = RingEncoder(rules, shard, sources, syntax_of_rings)
        self._features = None
        if topic := self._names.get("features"):
            syntax = subjects.syntax("features", topic)
            has_ids = [bool(s and s.records.feature_id) for s in application.sources_after(stored)]
            style = RecordStyle(ring_prefix(shard), rules.scoped, sources, syntax)
            self._features = FeatureEncoder(style, has_ids)
        if had_rings and "rings" in self._names:
            if not application.continues_topic("rings", self._stored):
                raise self._ring_topic_changed()
        self._partitions = application.with_topics(self._stored).partitions
        self._warned_at = dict(self._partitions)

    def of(self, batch: Batch) -> Publication:
        """Return the records for an applied batch, after those for any change of rules."""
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

        if change := batch.rule_change:
            seq, now = change.seq_before, change.wall_clock
            if change.ended and ("rings" in self._names or self._old_ring_topic_exists()):
                add_rings(change.ended, self._rings.encode_at(change.ended, seq, now))
            if change.applied:
                add(change.applied, seq + 1)
            if formed := change.formed:
                add_rings(formed, self._rings.encode_at(formed, batch.first_seq - 1, now))
        add(batch.applied, batch.first_seq)
        if features := self._features and self._features.encode(batch):
            outputs.append(Output(self._names["features"], self._partitions["features"], features))
        return Publication(
            outputs, sum(deltas), ring_changes, len(features.rows) if features else 0
        )

    def warn_of_new_partitions(self) -> None:
        """Warn once each time that an output topic gains partitions, which will stay empty."""
        for role, warned_at in self._warned_at.items():
            if role in self._topics and (count := self._topics[role].partitions) > warned_at:
                self._warned_at[role] = count
                log.warning(
                    "The %s topic %r now has %d partitions. Only the first %d are written, as "
                    "keys would otherwise move and break their chains",
                    *(role, self._names[role], count, self._partitions[role]),
                )

    def _ring_topic_changed(self) -> Exception:
        """Return the error for a ring topic that was renamed or recreated while it had rings."""
        if (old := self._stored.ring_topic) != self._names["rings"]:
            return SemanticsChangedError(
                f"--ring-topic is {self._names['rings']}, but the rings so far are in {old}. "
                f"{_RINGS_AFRESH}"
            )
        return TopicRecreatedError(
            f"The ring topic {old!r} was recreated, and lacks the rings so far. {_RINGS_AFRESH}"
        )

    def _old_ring_topic_exists(self) -> bool:
        found = self._broker.find(self._stored.ring_topic)
        return found is not None and not are_other_topics(self._stored.ring_topic_id, found.id)
