"""Defines `corestream seed`, which starts a new application from an existing graph."""

import logging
from typing import Any

import click

from consumer.cli.options import WORKER_GROUPS, takes
from consumer.cli.reading import files_of
from consumer.input.edge_file import EdgeFile
from consumer.input.ignoring import ignore_list
from consumer.settings import Files, GraphRules, Runtime, WorkerSettings
from consumer.tools.feed import Feed
from consumer.tools.upkeep.seeding import Seeder

log = logging.getLogger(__name__)


@click.command()
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@takes(Files, *((Runtime, "start_from") if group is Runtime else group for group in WORKER_GROUPS))
def seed(files: Files, *groups: Any, paths: tuple[str, ...]) -> None:
    """Start a new application from an existing graph, with one output record for each vertex.

    Run it before the first worker, with the same settings. It is one transaction, so if it
    fails, run it again. --start-from says where in the input topic the workers carry on. With
    several sources, give each its file as TOPIC=FILE; a bare FILE is the first source's.

    \b
    Example:
      corestream seed follows.csv.gz --create-topics --start-from latest
    """
    settings = WorkerSettings(*groups)
    topics = [source.topic for source in settings.inputs]
    if len(paths) == 1 and paths[0].partition("=")[0] not in topics:
        given = [(paths[0], settings.inputs[0])]
    else:
        given = files_of(paths, settings.inputs)
    edge_files = {
        topics.index(source.topic): EdgeFile(path, files, source.records, source.semantics)
        for path, source in given
    }
    # Leave out the sources after the last one that has a file; `publish` adds them. A graph with
    # a single source can then be loaded in bulk.
    rules = GraphRules.of(source.semantics for source in settings.inputs[: max(edge_files) + 1])
    feed, seeder = (
        Feed(edge_files, rules, ignore_list(settings.pruning, settings.inputs)),
        Seeder(settings),
    )
    graph = feed.final_graph()
    feed.finish()
    seeder.publish(graph)
    seeded = graph.maintainer
    log.info("Seeded %d vertices and %d edges", seeded.vertex_count, seeded.edge_count)
