"""`corestream preview`."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import click

from consumer.cli.options import takes
from consumer.errors import BadFileError
from consumer.files.columns import UnclearColumnsError
from consumer.mapping.decoder import Decoder
from consumer.offline.edge_file import EdgeFile
from consumer.preview import guesses, text
from consumer.preview.sample import Fields, Sample, documents, outcomes_of
from consumer.records.batch import RecordBatch
from consumer.settings import (
    Connection,
    Files,
    Http,
    Output,
    Records,
    Rings,
    Runtime,
    Semantics,
    Topics,
    WorkerSettings,
    for_input,
)
from consumer.text import printable


@click.command()
@click.argument("file", required=False)
@click.option(
    "--sample",
    "size",
    type=click.IntRange(1, 100_000),
    default=1000,
    help="Records to read. [1000]",
)
@takes(Files, Http, Connection, Topics, Semantics, Records, Output, Runtime, Rings)
def preview(files: Files, _: Http, *groups: Any, file: str | None, size: int) -> None:
    """Show what `run` would make of a sample of the input topic, or of FILE. It writes nothing.

    It lists the fields, the edges that result, and why any record is skipped or rejected. With no
    flags for the mapping, it suggests some.

    \b
    Example:
      corestream preview --bootstrap-servers kafka:9092 --input-topic payments
    """
    settings = WorkerSettings(*groups)
    for line in _of_file(file, files, settings, size) if file else _of_topic(settings, size):
        click.echo(printable(line))


def _of_topic(settings: WorkerSettings, size: int) -> Iterator[str]:
    from consumer.preview.topic import sample_topic  # a file needs no Kafka client

    decoder = Decoder(settings.records, settings.semantics)
    return _of_records(sample_topic(settings, size), decoder, settings)


def _of_file(file: str, files: Files, settings: WorkerSettings, size: int) -> Iterator[str]:
    source, semantics = (
        EdgeFile(file, files, settings.records, settings.semantics),
        settings.semantics,
    )
    try:
        with source.opened(False, bool(semantics.window)) as (reading, decoder):
            records, lines = next(reading.batches(size), (RecordBatch.of([]), []))
    except BadFileError as error:
        if not isinstance(doubt := error.__cause__, UnclearColumnsError):
            raise
        yield from (f"Format: a table, of which {doubt}", "")
        yield from text.field_table(fields := _columns(doubt.names, doubt.rows))
        yield from _suggestion(guesses.suggest(fields))
        return
    sample = Sample(source.name, records, [f"line {line}" for line in lines])
    if not (table := reading.table):
        yield from _of_records(sample, decoder, settings)
        return
    yield from (*text.heading(sample, reading.kind), "")
    yield from (*text.field_table(_columns(table.names, table.sample.rows)), "")
    yield from text.outcome_lines(outcomes_of(sample, decoder, bool(semantics.graph_field)))
    if not (_is_mapped(settings.records) or files.columns) and table.sample.header:
        yield from _suggestion(guesses.suggest(_columns(table.names, table.sample.rows)))


def _of_records(sample: Sample, decoder: Decoder, settings: WorkerSettings) -> Iterator[str]:
    records, extra = settings.records, []
    debezium = any(guesses.is_debezium(document) for document, _ in documents(sample, decoder))
    reader = decoder
    if debezium and records.format != "debezium":
        records, extra = replace(records, format="debezium"), ["--format debezium"]
        reader = Decoder(records, settings.semantics, registry=decoder.registry)
    fields = Fields()
    for row in (row for _, rows in documents(sample, reader) for row in rows):
        fields.add(row)
    yield from (*text.heading(sample, guesses.format_of(sample, decoder.registry, debezium)), "")
    yield from (*text.field_table(fields), "")

    scoped, flags = (
        bool(settings.semantics.graph_field),
        [] if _is_mapped(records) else guesses.suggest(fields),
    )
    outcomes = outcomes_of(sample, decoder, scoped)
    yield from text.outcome_lines(outcomes)
    if any("--schema-registry" in reason for _, reason in outcomes.rejected):
        yield from _suggestion(["--schema-registry URL"])
    elif extra or flags:
        yield from _suggestion(extra + flags)
        records = _with_flags(records, flags)
        semantics = for_input(settings.semantics, records, settings.topics.shard_by_partition)
        better = Decoder(records, semantics, registry=decoder.registry)
        yield from ("", "With those:", *text.outcome_lines(outcomes_of(sample, better, scoped)))


def _is_mapped(records: Records) -> bool:
    return bool(records.edge or records.u_field or records.v_field)


def _with_flags(records: Records, flags: list[str]) -> Records:
    for flag, value in map(shlex.split, flags):
        name = flag.removeprefix("--").replace("-", "_")
        given: Any = (*records.edge, value) if name == "edge" else getattr(records, name) or value
        records = replace(records, **{name: given})
    return records


def _suggestion(flags: list[str]) -> list[str]:
    return ["", "Suggested flags:", "  " + " ".join(flags)] if flags else []


def _columns(names: list[str], rows: list[tuple[int, list[str]]]) -> Fields:
    fields = Fields()
    for _, cells in rows:
        labels = [*names, *[""] * len(cells)]
        fields.add(
            {labels[at] or f"column {at + 1}": cell or None for at, cell in enumerate(cells)}
        )
    return fields
