"""`corestream seed`."""

import logging
from typing import Any

import click

from consumer.cli.options import takes
from consumer.engine.bulk import final_graph
from consumer.engine.tuning import Tuning, ignore_list
from consumer.input.edge_file import EdgeFile
from consumer.settings import (
    Connection,
    Files,
    Output,
    Pruning,
    Records,
    Rings,
    Runtime,
    Semantics,
    Sources,
    Topics,
    WorkerSettings,
)
from consumer.tools.feed import Feed
from consumer.tools.upkeep.seeding import Seeder

log = logging.getLogger(__name__)


@click.command()
@click.argument("file")
@takes(
    Files,
    Connection,
    Topics,
    Semantics,
    Records,
    Output,
    (Runtime, "start_from"),
    Rings,
    Pruning,
    Sources,
)
def seed(files: Files, *groups: Any, file: str) -> None:
    """Start a new application from an existing graph, with one output record for each vertex.

    Run it before the first worker, with the same settings. It is one transaction, so if it
    fails, run it again. --start-from says where in the input topic the workers carry on. With
    several sources, the file is read as the first, and its edges are that one's.

    \b
    Example:
      corestream seed follows.csv.gz --create-topics --start-from latest
    """
    settings = WorkerSettings(*groups)
    first, ignored = settings.inputs[0], ignore_list(settings.pruning)
    seeder, edge_file = Seeder(settings), EdgeFile(file, files, first.records, first.semantics)
    feed = Feed([edge_file], first.semantics, ignored, Tuning(first.semantics.source_rules))
    graph = final_graph(feed.portions(), first.semantics, play=feed.play)
    feed.finish()
    seeder.publish(graph, ignored)
    log.info(
        "Seeded %d vertices and %d edges",
        graph.maintainer.vertex_count,
        graph.maintainer.edge_count,
    )
