"""`corestream seed`."""

import logging
import time
from dataclasses import replace

import click

from consumer.cli.options import takes
from consumer.errors import ForeignStateError, SettingsError
from consumer.files.source import EdgeFile
from consumer.kafka.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.publisher import Publisher, Transaction
from consumer.kafka.reader import Reader
from consumer.live_graph import LiveGraph
from consumer.records.encoder import Encoder
from consumer.settings import (
    Connection,
    Files,
    Output,
    Records,
    Semantics,
    Topics,
    WorkerSettings,
)
from consumer.storage.checkpoint import Identity, Position
from consumer.storage.journal_format import Document, Kind
from consumer.storage.replica import Replica
from maintainer import CoreMaintainer, Ids

log = logging.getLogger(__name__)

_TIMEOUT = 900  # seconds; the longest transaction that brokers allow by default


@click.command()
@click.argument("file")
@takes(Connection, Topics, Semantics, Records, Output, Files)
def seed(
    connection: Connection,
    topics: Topics,
    semantics: Semantics,
    records: Records,
    output: Output,
    files: Files,
    file: str,
) -> None:
    """Start a new application from an existing graph, with one output record for each vertex.

    Run it before the first worker, with the same settings. It is one transaction, so if it
    fails, run it again.
    """
    if topics.shard_by_partition:
        raise SettingsError("seed cannot know each graph's shard; send the file with `produce`.")
    clients = Clients(connection)
    layout = Cluster(clients, topics).prepare()
    _require_new(clients, topics)
    source = EdgeFile(file, files, records, semantics)
    graph = _load(source, semantics)
    source.finish()

    vertices = graph.maintainer.members()
    graph.seq = len(vertices.ids)
    identity = Identity.of(WorkerSettings(connection, topics, semantics), layout.topic_ids, 0, 1)
    replica = Replica(identity, graph, Position())
    replica = replace(replica, position=replica.next_position())
    image = Document(Kind.IMAGE, replica.position.entry, b"".join(replica.image().encode()))
    deltas = Encoder(output, semantics).encode_seed(vertices, int(time.time() * 1000))

    _require_new(clients, topics)  # so as not to fence a worker that started meanwhile
    deadline = time.monotonic() + _TIMEOUT
    with Publisher(
        clients, topics, 0, lambda: time.monotonic() < deadline, _TIMEOUT * 1000
    ) as publisher:
        _require_new(clients, topics)  # now that nobody else can write
        publisher.commit(
            Transaction(deltas.chunks, [], image.parts(layout.max_record_bytes["journal"]), {})
        )
    log.info("Seeded %d vertices and %d edges", len(vertices.ids), graph.maintainer.edge_count)


def _load(source: EdgeFile, semantics: Semantics) -> LiveGraph:
    """One bulk decomposition for as long as the file only inserts plain edges."""
    graph, batches = (
        LiveGraph.empty(semantics),
        (batch.decoded.events for batch in source.batches()),
    )
    if not semantics.window and semantics.edges == "set":
        ends, pending = [], []
        for events in batches:
            if events.op.any():
                pending.append(events)
                break
            ends.append(events.ends)
        graph.maintainer = CoreMaintainer.from_edges(Ids.concatenate(ends))
        for events in pending:
            graph.apply(events)
    for events in batches:
        graph.apply(events)
    return graph


def _require_new(clients: Clients, topics: Topics) -> None:
    with Reader(clients, topics.app_id, topics.journal_topic) as journal:
        start, end = journal.bounds(0)
        journal.start_at(0, start)
        used = start > 0
        while not used and journal.positions[0] < end:
            used = bool(journal.fetch(1, 0.2).messages)
    if used:
        raise ForeignStateError(
            f"Application {topics.app_id!r} already has state. Only a new one can be seeded: "
            "choose another --app-id and --output-topic."
        )
