"""`corestream seed`."""

import logging

import click

from consumer.cli.options import takes
from consumer.files.source import EdgeFile
from consumer.graph.live_graph import LiveGraph
from consumer.settings import (
    Connection,
    Files,
    Output,
    Records,
    Semantics,
    Topics,
    WorkerSettings,
)
from consumer.worker.seeding import Seeder
from maintainer import CoreMaintainer, Ids

log = logging.getLogger(__name__)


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
    seeder = Seeder(WorkerSettings(connection, topics, semantics, records, output))
    source = EdgeFile(file, files, records, semantics)
    graph = _load(source, semantics)
    source.finish()
    seeder.publish(graph)
    log.info(
        "Seeded %d vertices and %d edges",
        graph.maintainer.vertex_count,
        graph.maintainer.edge_count,
    )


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
