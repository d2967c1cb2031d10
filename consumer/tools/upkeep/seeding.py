"""Starts a new application from a graph: a base image, and one output record for each vertex."""

import time
from dataclasses import replace

from consumer.engine.live_graph import LiveGraph
from consumer.engine.tuning import Tuning
from consumer.input.registry.subjects import Subjects
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.output_claims import OutputClaims
from consumer.kafka.publisher import Output, Publisher, Transaction
from consumer.kafka.reader import Reader
from consumer.output.encoder import Encoder
from consumer.output.ring_encoder import RingEncoder
from consumer.settings import WorkerSettings, joint_semantics
from consumer.state.checkpoint import Checkpoint, Identity, Position
from consumer.state.journal_format import image_records
from consumer.state.replica import Replica
from consumer.state.source_state import states_of
from consumer.values.errors import ForeignStateError, SettingsError
from consumer.values.lanes import by_lane
from maintainer import IgnoreList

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
        with OutputClaims(cluster, self._layout) as claims:
            claims.take({})
        cluster.require_own_output(self._layout)
        self._subjects = Subjects(settings)
        self._subjects.prepare()

    def publish(self, graph: LiveGraph, ignored: IgnoreList | None = None) -> None:
        """The graph has only the first source, and no hubs or rings. Its edges cite no records."""
        settings, now = self._settings, int(time.time() * 1000)
        semantics = joint_semantics(settings.inputs)
        tuning = Tuning.of(semantics, settings.pruning, settings.rings, ignored or IgnoreList())
        rings = graph.retune(tuning, None, now).formed
        vertices = graph.maintainer.members()
        identity = Identity.of(settings, self._layout.topic_ids, 0, 1)
        replica = Replica(identity, replace(graph, seq=len(vertices.ids)), Position())
        first = Checkpoint(identity, replica.next_position(self._first_position(now)))
        ids = {name: self._layout.topics[role].id for role, name in settings.topic_names().items()}
        first = first.with_sources(states_of(settings.inputs, [], ids)).tuned(tuning)
        replica.position = position = first.position

        topic = settings.topics.output_topic
        encoder = Encoder(settings.output, semantics, self._subjects.syntax("output", topic))
        outputs = [Output(topic, position.partitions["output"], encoder.encode_seed(vertices, now))]
        if rings:
            syntax = self._subjects.syntax("rings", position.ring_topic)
            records = RingEncoder(semantics, syntax=syntax).encode_at(rings, position.seq, now)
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
            output_format=settings.output.output_format,
            dead_letter_topic_id=topics["dead-letter"].id,
        )
        for number, source in enumerate(settings.inputs):
            if source.start_from != "earliest":
                role = settings.topics.input_roles()[source.topic]
                offsets = self._cluster.starting_offsets(
                    range(topics[role].partitions), source.start_from, role
                )
                position = replace(position, offsets=position.offsets | by_lane(number, offsets))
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
