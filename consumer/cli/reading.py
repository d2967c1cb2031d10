"""Holds the flags and helpers of the commands that read files or topics without a worker."""

import logging
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from consumer.cli.no_effect import warn_of_odd_actions, warn_of_unknown_types
from consumer.cli.options import is_given
from consumer.input.edge_file import EdgeFile
from consumer.input.ignoring import ignore_list
from consumer.settings import (
    Connection,
    Files,
    GraphRules,
    Output,
    Pruning,
    Records,
    Rings,
    Runtime,
    Semantics,
    Source,
    Sources,
    Topics,
    WorkerSettings,
    start_time,
)
from consumer.tools.feed import Feed
from consumer.values.errors import SettingsError
from consumer.values.text import excerpt

log = logging.getLogger(__name__)

OUTPUT_FLAGS = (Output, "emit", "min_core", "tombstones")
RING_FLAGS = (Rings, "ring_core", "ring_min_size", "ring_evidence", "ring_links")
READING = (RING_FLAGS, Pruning, Files, Records, Semantics, (Runtime, "start_from"), Sources)
"""The groups of settings that `feed_of` takes after the paths, in order."""

ANY_INPUT = (Connection, (Topics, "app_id", "input_topic"), *READING)
"""The same for `input_of`."""

file_arguments = click.argument("paths", metavar="[FILE]...", nargs=-1)


def input_of(
    paths: Sequence[str],
    connection: Connection,
    topics: Topics,
    *reading: Any,
    usual_topic: bool = False,
) -> Feed:
    """Build the feed for a command's files, or without any for its topics.

    Some setting must point at Kafka, unless `usual_topic` lets the defaults do.
    """
    if paths:
        return feed_of(paths, *reading)
    rings, pruning, files, records, semantics, runtime, tables = reading
    if not (
        usual_topic or tables.tables or is_given("input_topic") or is_given("bootstrap_servers")
    ):
        raise click.UsageError("Give a FILE, or a topic with --input-topic.")
    if files.sort:
        raise SettingsError("--sort is for files. A topic is read as the worker would read it.")
    from consumer.tools.topic_feed import TopicFeed  # a file needs no Kafka client

    settings = WorkerSettings(
        connection, topics, semantics, records, Output(), runtime, rings, pruning, tables
    )
    inputs = settings.inputs
    warn_of_unknown_types(inputs, pruning, rings)
    warn_of_odd_actions(inputs, semantics)
    rules = GraphRules.of((source.semantics for source in inputs), pruning, rings)
    return TopicFeed({}, rules, ignore_list(pruning, inputs), inputs, settings=settings)


def feed_of(
    paths: Sequence[str],
    rings: Rings,
    pruning: Pruning,
    files: Files,
    records: Records,
    semantics: Semantics,
    runtime: Runtime,
    tables: Sources,
) -> Feed:
    """Build the feed for a command's files, from the groups of settings in READING."""
    sources = files_of(paths, tables.under(Source("", records, semantics, runtime.start_from)))
    edge_files = {}
    for number, (path, source) in enumerate(sources):
        is_a_table = len(sources) > 1 and source.semantics.refuses_a_window
        own = replace(files, sort=False) if is_a_table else files
        start = start_time(source.start_from)
        edge_files[number] = EdgeFile(path, own, source.records, source.semantics, start)
    rules = GraphRules.of((source.semantics for _, source in sources), pruning, rings)
    inputs = [source for _, source in sources]
    warn_of_unknown_types(inputs, pruning, rings)
    warn_of_odd_actions(inputs, semantics)
    return Feed(edge_files, rules, ignore_list(pruning, inputs), inputs)


def files_of(paths: Sequence[str], sources: Sequence[Source]) -> list[tuple[str, Source]]:
    """Pair each file with its source, in the sources' order.

    With several sources, each file must be given as TOPIC=FILE.
    """
    topics = [source.topic for source in sources if source.topic]
    named = {
        topic: path for topic, _, path in (text.partition("=") for text in paths) if topic in topics
    }
    if len(sources) == len(paths) == 1 and not named:
        return [(paths[0], sources[0])]
    if not topics:
        raise SettingsError("Several files need a --config with a [[source]] for each.")
    if len(named) < len(paths) or not all(named.values()):
        raise SettingsError(
            f"Give each source one file, as in {topics[0]}=FILE. The sources are "
            f"{', '.join(topics)}, and the files given {', '.join(map(excerpt, paths))}."
        )
    if list(named.values()).count("-") > 1:
        raise SettingsError("Only one source can be read from standard input.")
    if unread := [topic for topic in topics if topic not in named]:
        log.warning("No file is given for %s, which is left out", " or ".join(unread))
    return [(named[source.topic], source) for source in sources if source.topic in named]


def print_lines(lines: Iterable[bytes | None]) -> None:
    """Write lines to stdout at once, leaving out any that is None or empty."""
    sys.stdout.buffer.write(b"\n".join([*filter(None, lines), b""]))
    sys.stdout.buffer.flush()


def write_page(path: Path, html: str) -> None:
    """Write the page that --html asked for."""
    try:
        path.write_text(html, "utf-8", errors="replace")
    except OSError as error:
        raise SettingsError(f"Cannot write {path}: {error.strerror}. See --html.") from None
    log.info("Wrote %s", path)
