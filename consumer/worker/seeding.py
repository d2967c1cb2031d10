"""Starts a new application from a graph: a base image, and one output record for each vertex."""

import time
from dataclasses import replace

from consumer.errors import ForeignStateError, SettingsError
from consumer.graph.live_graph import LiveGraph
from consumer.kafka.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.publisher import Output, Publisher, Transaction
from consumer.kafka.reader import Reader
from consumer.records.encoder import Encoder
from consumer.settings import WorkerSettings
from consumer.storage.checkpoint import Identity, Position
from consumer.storage.journal_format import Document, Kind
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
        self._cluster = cluster = Cluster(self._clients, settings.topics)
        self._layout = cluster.prepare()
        self._require_new()
        cluster.require_own_output(self._layout)

    def publish(self, graph: LiveGraph) -> None:
        settings, vertices = self._settings, graph.maintainer.members()
        identity = Identity.of(settings, self._layout.topic_ids, 0, 1)
        replica = Replica(identity, replace(graph, seq=len(vertices.ids)), Position())
        partitions = {"output": self._layout.topics["output"].partitions}
        replica.position = replace(replica.next_position(), partitions=partitions)
        image = Document(Kind.IMAGE, replica.position.entry, b"".join(replica.image().encode()))
        journal = image.parts(self._layout.max_record_bytes["journal"])
        deltas = Encoder(settings.output, settings.semantics).encode_seed(
            vertices, int(time.time() * 1000)
        )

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
        with publisher:
            self._require_new(fenced=True)  # now that nobody else can write
            output = Output(settings.topics.output_topic, partitions["output"], deltas)
            publisher.commit(Transaction(journal, [output]))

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
