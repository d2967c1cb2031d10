"""Defines `corestream preview`, which shows what `run` would make of a sample."""

from typing import Any

import click

from consumer.cli.config_file import starting_config
from consumer.cli.no_effect import warn_of_idle_settings
from consumer.cli.options import WORKER_GROUPS, takes
from consumer.cli.reading import files_of
from consumer.input.ignoring import ignore_list
from consumer.input.mapping.decoder import Decoder
from consumer.settings import Files, Http, WorkerSettings
from consumer.tools.preview.guesses import with_flags
from consumer.tools.preview.source_preview import SourcePreview
from consumer.values.text import printable


@click.command()
@click.argument("paths", metavar="[FILE]...", nargs=-1)
@click.option(
    "--sample",
    "size",
    type=click.IntRange(1, 100_000),
    default=1000,
    help="Records to read. [1000]",
)
@click.option("--print-config", is_flag=True, help="Print only a starting file for --config.")
@takes(Files, Http, *WORKER_GROUPS)
def preview(
    files: Files, _: Http, *groups: Any, paths: tuple[str, ...], size: int, print_config: bool
) -> None:
    """Show what `run` would make of a sample of each source, or of FILE. It writes nothing.

    It lists the fields, the edges that result, why any record is skipped or rejected, and the
    values that many records share. With no flags for the mapping, it suggests some.

    \b
    Example:
      corestream preview --bootstrap-servers kafka:9092 --input-topic payments
    """
    settings = WorkerSettings(*groups)
    warn_of_idle_settings(settings)
    ignored = ignore_list(settings.pruning, settings.inputs)
    inputs = settings.inputs
    chosen = files_of(paths, inputs) if paths else [("", source) for source in inputs]
    mapped = []
    for path, source in chosen:
        viewer = SourcePreview(source, ignored)
        if path:
            lines = list(viewer.of_file(path, files, size))
        else:
            from consumer.tools.preview.topic import sample_topic  # a file needs no Kafka client

            decoder = Decoder(source.records, source.semantics, topic=source.topic)
            lines = list(viewer.of_records(sample_topic(settings, size, source), decoder))
        if settings.sources.tables:
            lines = [f"[[source]] {source.topic}", *lines, ""]
        for line in () if print_config else lines:
            click.echo(printable(line))
        mapped.append(with_flags(source, viewer.flags, settings.topics.shard_by_partition))
    if print_config:
        click.echo(starting_config(settings, mapped), nl=False)
    elif unmatched := ignored.unmatched():
        click.echo(printable(f"\nIn this sample, {unmatched}"))
