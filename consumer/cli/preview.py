"""`corestream preview`."""

from collections.abc import Iterator
from typing import Any

import click

from consumer.cli.config_file import starting_config
from consumer.cli.options import WORKER_GROUPS, takes
from consumer.cli.reading import files_of
from consumer.input.mapping.decoder import Decoder
from consumer.settings import (
    Files,
    Http,
    WorkerSettings,
    ignore_list,
)
from consumer.tools.preview.source_preview import SourcePreview
from consumer.tools.preview.suggestion import with_flags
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
    ignored = ignore_list(settings.pruning)
    chosen = (
        files_of(paths, settings.inputs) if paths else [("", source) for source in settings.inputs]
    )
    mapped = []
    for path, source in chosen:
        one = SourcePreview(source, ignored)
        lines = list(one.of_file(path, files, size) if path else _of_topic(one, settings, size))
        if settings.sources.tables:
            lines = [f"[[source]] {source.topic}", *lines, ""]
        for line in () if print_config else lines:
            click.echo(printable(line))
        mapped.append(with_flags(source, one.flags))
    if print_config:
        click.echo(starting_config(settings, mapped), nl=False)


def _of_topic(one: SourcePreview, settings: WorkerSettings, size: int) -> Iterator[str]:
    from consumer.tools.preview.topic import sample_topic  # a file needs no Kafka client

    decoder = Decoder(one.source.records, one.source.semantics, topic=one.source.topic)
    return one.of_records(sample_topic(settings, size, one.source), decoder)
