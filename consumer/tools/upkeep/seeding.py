"""Starts a new application from a graph: a base image, and one output record for each vertex."""

import time
from dataclasses import replace

from consumer.engine.live_graph import LiveGraph
from consumer.input.registry.subjects import Subjects
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.output_claims import OutputClaims
from consumer.kafka.publisher import Output, Publisher, Transaction
from consumer.output.encoder import Encoder, RingEncoder
from consumer.settings import WorkerSettings
from consumer.state.checkpoint import Checkpoint, OutputState, Position
from consumer.state.journal_format import image_records
from consumer.state.replica import Replica
from consumer.values.errors import ForeignStateError, SettingsError
from consumer.worker.application import Application

_TIMEOUT = 900  # seconds; the longest transaction that brokers allow by default


class Seeder:
    """The writer of a new application's first state and output, in one transaction.

    Creating one creates and claims the topics, and refuses an application that already has state.
    """

    def __init__(self, settings: WorkerSettings) -> None:
        if settings.topics.shard_by_partition:
            raise SettingsError(
                "seed cannot know each graph's shard; send the file with `produce`."
            )
        self._settings = settings
        self._clients = Clients(settings.connection)
        cluster = Cluster(self._clients, settings.topics, ring_topic=settings.ring_topic)
        self._cluster = cluster
        self._layout = cluster.prepare()
        self._require_new()
        with OutputClaims(cluster, self._layout) as claims:
            claims.take({})
        cluster.require_own_output()
        self._subjects = Subjects(settings)
        self._subjects.prepare()

    def publish(self, graph: LiveGraph) -> None:
        """Publish a graph that has no hubs or rings yet. Its edges will cite no records."""
        settings, now = self._settings, int(time.time() * 1000)
        application = Application(settings, self._layout)
        first = application.first_checkpoint(0)
        rules = application.rules_after(first, graph.maintainer.ignore)
        rings = graph.change_rules(rules, None, now).formed
        vertices, clock = graph.maintainer.members(), graph.clock
        position = Position(1, len(vertices.ids), clock.time, clock.suspect)
        checkpoint = self._with_topics(replace(first, rules=rules, position=position), now)
        replica, partitions = Replica(graph, checkpoint), checkpoint.output.partitions

        topic = settings.topics.output_topic
        encoder = Encoder(settings.output, rules, self._subjects.syntax("output", topic))
        outputs = [Output(topic, partitions["output"], encoder.encode_seed(vertices, now))]
        if rings:
            topic = checkpoint.output.ring_topic
            ring_encoder = RingEncoder(rules, syntax=self._subjects.syntax("rings", topic))
            records = ring_encoder.encode_at(rings, position.seq, now)
            outputs.append(Output(topic, partitions["rings"], records))

        self._require_new()  # so as not to fence a worker that started meanwhile
        deadline = time.monotonic() + _TIMEOUT

        def has_time() -> bool:
            return time.monotonic() < deadline

        timeout_ms = _TIMEOUT * 1000
        publisher = Publisher(self._clients, settings.topics, 0, self._layout, has_time, timeout_ms)
        with publisher, replica.freeze() as frozen:
            self._require_new(fenced=True)  # now that nobody else can write
            max_bytes = self._layout.max_record_bytes["journal"]
            journal = image_records(position.entry, frozen.encode(), max_bytes)
            publisher.commit(Transaction(journal, outputs))

    def _with_topics(self, checkpoint: Checkpoint, now: int) -> Checkpoint:
        """Add the output topics to a checkpoint, and the offsets at which each source starts."""
        settings, topics = self._settings, self._layout.topics
        output = Application(settings, self._layout).with_topics(OutputState())
        if settings.ring_topic:
            output = replace(output, rings_since=now)
        sources = []
        for source, state in zip(settings.inputs, checkpoint.sources, strict=True):
            if source.start_from != "earliest":
                role = settings.topics.input_roles()[source.topic]
                partitions = range(topics[role].partitions)
                offsets = self._cluster.starting_offsets(partitions, source.start_from, role)
                state = replace(state, offsets=offsets)
            sources.append(state)
        return replace(checkpoint, sources=sources, output=output)

    def _require_new(self, *, fenced: bool = False) -> None:
        """Raise ForeignStateError if the journal has ever held a committed record.

        With `fenced`, it reads to the true end, which an open transaction would hide.
        """
        topics = self._settings.topics
        with self._cluster.journal_reader() as journal:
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
