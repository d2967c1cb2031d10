"""Starts a new application from a graph: a base image, and one output record for each vertex."""

import time
from dataclasses import replace

from consumer.errors import ForeignStateError, SettingsError
from consumer.graph.live_graph import LiveGraph
from consumer.graph.tuning import Tuning
from consumer.kafka.client.clients import Clients
from consumer.kafka.publisher import Output, Publisher, Transaction
from consumer.kafka.reader import Reader
from consumer.kafka.topics.cluster import Cluster
from consumer.records.encoder import Encoder
from consumer.records.ring_encoder import RingEncoder
from consumer.settings import WorkerSettings
from consumer.storage.checkpoint import FORMAT, Checkpoint, Identity, Position
from consumer.storage.journal_format import image_records
from consumer.storage.replica import Replica

_TIMEOUT = 900  # seconds; the longest transaction that brokers allow by default


class Seeder:
    def __init__(self, settings: WorkerSettings) -> None:
        if settings.topics.shard_by_partition:
            raise SettingsError(
                "seed cannot know each graph's shard; send the file with `produce`."
            )
        self._settings = settings
        self._clients = Clients(settings.connection)
        self._cluster = cluster = Cluster(
            self._clients, settings.topics, ring_topic=settings.ring_topic
        )
        self._layout = cluster.prepare()
        self._require_new()
        cluster.claim_outputs(self._layout, {})
        cluster.require_own_output(self._layout)

    def publish(self, graph: LiveGraph, tuning: Tuning | None = None) -> None:
        """The graph has no hubs or rings yet. Its edges cite no records."""
        settings, now = self._settings, int(time.time() * 1000)
        tuning = tuning or Tuning(settings.rings.ring_core, settings.semantics.window_ms)
        graph.maintainer.change_rules(tuning.applied_to(graph.maintainer.rules))
        vertices = graph.maintainer.members()
        rings = graph.maintainer.track_rings(tuning.ring_core, now)
        identity = Identity.of(settings, self._layout.topic_ids, 0, 1)
        replica = Replica(identity, replace(graph, seq=len(vertices.ids)), Position())
        position = replica.next_position(self._first_position(now))
        replica.position = position = Checkpoint(identity, position).tuned(tuning).position
        deltas = Encoder(settings.output, settings.semantics).encode_seed(vertices, now)
        outputs = [Output(settings.topics.output_topic, position.partitions["output"], deltas)]
        if position.ring_core:
            records = RingEncoder(settings.semantics).encode_at(rings, position.seq, now)
            outputs.append(Output(position.ring_topic, position.partitions["rings"], records))

        self._require_new()  # so as not to fence a worker that started meanwhile
        deadline = time.monotonic() + _TIMEOUT
        publisher = Publisher(
            self._clients,
            settings.topics,
            0,
            self._layout,
            lambda: time.monotonic() < deadline,
            _TIMEOUT * 1000,
        )
        with publisher, replica.freeze() as frozen:
            self._require_new(fenced=True)  # now that nobody else can write
            journal = image_records(
                position.entry, frozen.encode(), self._layout.max_record_bytes["journal"]
            )
            publisher.commit(Transaction(journal, outputs))

    def _first_position(self, now: int) -> Position:
        settings, topics = self._settings, self._layout.topics
        position = Position(
            partitions={r: t.partitions for r, t in topics.items() if r in ("output", "rings")},
            first_format=FORMAT,
            dead_letter_topic_id=topics["dead-letter"].id,
        )
        if (start_from := settings.runtime.start_from) != "earliest":
            offsets = self._cluster.starting_offsets(range(topics["input"].partitions), start_from)
            position = replace(position, offsets=offsets)
        if name := settings.ring_topic:
            position = replace(position, rings_since=now)
            position = replace(position, ring_topic=name, ring_topic_id=topics["rings"].id)
        return position

    def _require_new(self, *, fenced: bool = False) -> None:
        topics = self._settings.topics
        with Reader(self._clients, topics.app_id, topics.journal_topic) as journal:
            start, end = journal.bounds(0)
            end = self._cluster.journal_end(0) if fenced else end
            journal.start_at({0: start})
            used = start > 0
            while not used and journal.positions[0] < end:
                used = len(journal.fetch(1, 0.2)) > 0
        if used:
            raise ForeignStateError(
                f"Application {topics.app_id!r} already has state. Only a new one can be seeded: "
                "choose another --app-id and --output-topic."
            )
