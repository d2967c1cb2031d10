"""`corestream rings`."""

import logging
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from consumer.cli.offline import READING, events_of, print_lines, source_of
from consumer.cli.options import takes
from consumer.errors import SettingsError
from consumer.graph.live_graph import LiveGraph
from consumer.graph.ring_summary import ring_summary
from consumer.records.ring_encoder import RingEncoder
from consumer.settings import Rings, Semantics
from maintainer import Column, Events

log = logging.getLogger(__name__)


@click.command()
@click.argument("file")
@click.option(
    "--html",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write a report here, in place of the records.",
)
@click.option(
    "--summary", is_flag=True, help="For each K, how many rings would have been reported."
)
@takes((Rings, "ring_core"), *READING)
def rings(settings: Rings, *reading: Any, file: str, html: Path | None, summary: bool) -> None:
    """Print a file's ring changes as JSON Lines, as the worker would publish them.

    A ring is a connected part of the K-core. FILE may be - for stdin.

    \b
    Example:
      corestream rings payments.csv --window 24h --summary
      corestream rings payments.csv --window 24h --ring-core 5 --html report.html
    """
    if summary and html:
        raise SettingsError("Pass --summary or --html, not both.")
    if not (summary or settings.ring_core):
        raise SettingsError("Pass --ring-core K, or --summary to see what each K would give.")
    source, semantics = source_of(file, *reading)
    batches = events_of(source, progress=summary or bool(html) or not sys.stdout.isatty())
    if summary:
        for line in _summary_lines(batches, semantics):
            click.echo(line)
    elif html:
        _write_report(batches, semantics, settings.ring_core, Path(source.name).name, html)
    else:
        graph, encoder = LiveGraph.empty(semantics, settings.ring_core), RingEncoder(semantics)
        for events, records in batches:
            for batch in encoder.encode(*graph.apply(events, records=records)):
                print_lines(batch.values())
    source.finish()


def _summary_lines(batches: Iterable[tuple[Events, Column]], semantics: Semantics) -> Iterator[str]:
    row = "{:>4} {:>9} {:>9} {:>9} {:>9}".format
    yield row("K", "rings", "members", "largest", "changes")
    for figures in ring_summary(batches, semantics):
        yield row(*figures)


def _write_report(
    batches: Iterable[tuple[Events, Column]], semantics: Semantics, k: int, name: str, path: Path
) -> None:
    from consumer.pages.report import Report  # only this needs the templates

    graph, report = LiveGraph.empty(semantics, k), Report(name, semantics, k)
    for events, records in batches:
        report.add(*graph.apply(events, records=records))
    try:
        path.write_text(report.html(), "utf-8", errors="replace")
    except OSError as error:
        raise SettingsError(f"Cannot write {path}: {error.strerror}. See --html.") from None
    log.info("Wrote %s", path)
