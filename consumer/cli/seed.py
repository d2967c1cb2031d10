"""`corestream seed`."""

import logging
from typing import Any

import click

from consumer.cli.edge_file import EdgeFile
from consumer.cli.offline import events_of
from consumer.cli.options import takes
from consumer.graph.bulk import final_graph
from consumer.settings import (
    Connection,
    Files,
    Output,
    Records,
    Rings,
    Runtime,
    Semantics,
    Topics,
    WorkerSettings,
)
from consumer.upkeep.seeding import Seeder

log = logging.getLogger(__name__)


@click.command()
@click.argument("file")
@takes(Files, Connection, Topics, Semantics, Records, Output, (Runtime, "start_from"), Rings)
def seed(files: Files, *groups: Any, file: str) -> None:
    """Start a new application from an existing graph, with one output record for each vertex.

    Run it before the first worker, with the same settings. It is one transaction, so if it
    fails, run it again. --start-from says where in the input topic the workers carry on.

    \b
    Example:
      corestream seed follows.csv.gz --create-topics --start-from latest
    """
    settings = WorkerSettings(*groups)
    seeder, source = Seeder(settings), EdgeFile(file, files, settings.records, settings.semantics)
    graph = final_graph(events_of(source), settings.semantics)
    source.finish()
    seeder.publish(graph)
    log.info(
        "Seeded %d vertices and %d edges",
        graph.maintainer.vertex_count,
        graph.maintainer.edge_count,
    )
