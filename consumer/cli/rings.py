"""Defines `corestream rings`, which prints or summarises a file's ring changes."""

import logging
import sys
from pathlib import Path
from typing import Any

import click

from consumer.cli.options import takes
from consumer.cli.reading import (
    ANY_INPUT,
    RING_FLAGS,
    file_arguments,
    input_of,
    print_lines,
    write_page,
)
from consumer.engine.giant_ring import giant_ring
from consumer.input.ignoring import watch_list
from consumer.output.encoder import RingEncoder
from consumer.tools.feed import Feed
from consumer.tools.reports.ring_summary import ring_summary
from consumer.values.errors import SettingsError

log = logging.getLogger(__name__)


@click.command()
@file_arguments
@click.option(
    "--html",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write a report here, in place of the records.",
)
@click.option(
    "--summary", is_flag=True, help="For each K, how many rings would have been reported."
)
@takes(*((*RING_FLAGS, "watch_file") if group is RING_FLAGS else group for group in ANY_INPUT))
def rings(*reading: Any, paths: tuple[str, ...], html: Path | None, summary: bool) -> None:
    """Print a file's ring changes as JSON Lines, as the worker would publish them.

    A ring is a connected part of the K-core. FILE may be - for stdin. With several sources, give
    each its file as TOPIC=FILE. Without a FILE it reads --input-topic to its present end.

    \b
    Example:
      corestream rings payments.csv --window 24h --ring-core 3 --max-degree 30
      corestream rings payments.csv --window 24h --ring-core 5 --html report.html
    """
    feed = input_of(paths, *reading)
    watch_file = click.get_current_context().params["watch_file"]
    if watch_file and not html:
        log.warning("--watch-file has no effect without --html")
    if summary and html:
        raise SettingsError("Pass --summary or --html, not both.")
    if not (summary or feed.rules.ring_core):
        raise SettingsError("Pass --ring-core K, or --summary to see what each K would give.")
    if summary:
        row = "{:>4} {:>9} {:>9} {:>9} {:>9}".format
        click.echo(row("K", "rings", "members", "largest", "changes"))
        for figures in ring_summary(feed):
            click.echo(row(*figures))
    elif html:
        from consumer.tools.reports.rings_page import report  # only this needs the templates

        watched = watch_list(watch_file, feed.sources)
        write_page(html, report(feed, watched))
        if unmatched := watched.unmatched():
            log.info("%d of the %d entries of --watch-file are in no ring", *unmatched[:2])
    else:
        _print_records(feed)
    feed.finish()


def _print_records(feed: Feed) -> None:
    """Print every ring change, and warn if the graph ends with one giant ring."""
    graph, encoder = feed.new_graph(), RingEncoder(feed.rules, source_names=feed.source_names)
    for done in feed.play(graph, feed.batches(not sys.stdout.isatty())):
        for batch in encoder.encode(done.applied, done.first_seq):
            print_lines(batch.values())
    if giant := giant_ring(graph.maintainer):
        log.warning("%s", giant.advice())
