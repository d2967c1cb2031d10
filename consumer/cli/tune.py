"""Defines `corestream tune`, which tries settings on the input and suggests the best."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from consumer.cli.options import takes
from consumer.cli.reading import ANY_INPUT, file_arguments, input_of, write_page
from consumer.settings import Semantics
from consumer.tools.tune.earning import WITHINS_MS, Earning
from consumer.tools.tune.findings import MAX_RING, Findings
from consumer.tools.tune.labels import Labels
from consumer.tools.tune.stream import Stream, Windows
from consumer.tools.tune.trials import Search
from consumer.values.errors import SettingsError
from consumer.values.text import printable

log = logging.getLogger(__name__)

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@file_arguments
@click.option("--bad", type=_FILE, help="A list of ids that are known to be bad.")
@click.option("--good", type=_FILE, help="Ids known to be good; else all others of those types.")
@click.option(
    "--min-precision",
    type=click.FloatRange(0, 1),
    help="Suggest the best recall at this precision.",
)
@click.option(
    "--max-ring",
    type=click.IntRange(min=2),
    default=MAX_RING,
    help=f"Suggest no setting with a larger ring, if another will do. [{MAX_RING}]",
)
@click.option("--html", type=_FILE, help="Also write a page with a plot here.")
@takes(*ANY_INPUT)
def tune(
    *reading: Any,
    paths: tuple[str, ...],
    bad: Path | None,
    good: Path | None,
    min_precision: float | None,
    max_ring: int,
    html: Path | None,
) -> None:
    """Try settings on FILE, or on the input topic, and suggest the best.

    It tries --ring-core, --window, --max-degree, --ring-min-size, --min-count and --within, except
    for those that are given. With --bad it chooses on half of the labels, and reports on the
    other half.

    \b
    Example:
      corestream tune payments.csv --edge user:user_id,device:device_id --bad fraudsters.txt
    """
    if not bad and (good or min_precision is not None):
        raise SettingsError("--good and --min-precision need --bad.")
    if min_precision is not None and math.isnan(min_precision):
        raise SettingsError("--min-precision is a number from 0 to 1.")
    feed = input_of(paths, *_with_a_within(reading), usual_topic=True)
    open_sources = _without_a_given_window(source.semantics for source in feed.sources)
    stream = Stream.of(feed, feed.batches(as_if_windowed=open_sources))
    feed.finish()
    if not stream.is_vertex.any():
        raise SettingsError("The input gives no edge. See `corestream preview`.")

    labels = Labels.read(stream, bad, good, feed.spelling) if bad else None
    windows = Windows(stream, feed.rules, open_sources, feed.sources[0].semantics.max_future)
    counted_type = _counted_type(stream, labels)
    search = Search(stream, windows, feed.rules, counted_type, labels, Earning.of(feed.sources))
    with _progress() as report:
        findings = Findings(search, search.run(report), min_precision, max_ring)
    for line in findings.lines():
        click.echo(printable(line))
    if html:
        from consumer.tools.tune.plot import page  # only this needs the templates

        write_page(html, page(findings))


def _with_a_within(groups: Sequence[Any]) -> Iterator[Any]:
    """Yield the groups of settings, with a first --within to try if --together lacks one."""
    for group in groups:
        is_open = isinstance(group, Semantics) and group.within is None
        yield replace(group, within=WITHINS_MS[0] / 1000) if is_open else group


def _without_a_given_window(sources: Iterable[Semantics]) -> list[int]:
    """Return the numbers of the sources whose window the user left for `tune` to choose."""
    return [number for number, own in enumerate(sources) if "window" in own.defaulted]


def _counted_type(stream: Stream, labels: Labels | None) -> str:
    """Choose the type of vertex that a suggested --ring-min-size counts, or "" for all.

    If the input has several types, it is that of the labels, or else that of the first vertex.
    """
    types = stream.types()[stream.is_vertex]
    kind = labels.main_type if labels else types[0]
    return kind if len(set(types)) > 1 and not any(map(str.isspace, kind)) else ""


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """Provide a callback that shows progress: a bar on a terminal, or else periodic log lines."""
    console, last_logged = Console(stderr=True), float("-inf")
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Trying settings")

        def report(done: int, total: int) -> None:
            nonlocal last_logged
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and time.monotonic() > last_logged + 5:
                last_logged = time.monotonic()
                log.info("Trying settings: %d of %d steps done", done, total)

        yield report
