"""Defines `corestream features`, which prints the graph's features for each input record."""

import csv
import io
import logging
import re
import sys
from dataclasses import replace
from functools import cache
from typing import Any

import click
import orjson

from consumer.cli.options import takes
from consumer.cli.reading import ANY_INPUT, file_arguments, input_of, print_lines
from consumer.engine.feature_records import FeatureEncoder
from consumer.output._syntax import JsonSyntax
from consumer.output.encoder import RecordStyle
from consumer.values.errors import SettingsError
from consumer.values.record_batch import RecordBatch
from consumer.values.text import printable

log = logging.getLogger(__name__)

_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![0-9. ]*$))")
_OF_RECORD = ("source", "id", "seq", "ts", "late")
_OF_VERTEX = ("graph", "vertex", "core", "degree", "hub", "ring", "ring_size")


@click.command()
@file_arguments
@click.option(
    "--output",
    type=click.Choice(["jsonl", "csv"]),
    default="jsonl",
    help="The worker's records, or a row for each record and vertex. [jsonl]",
)
@takes(*ANY_INPUT)
def features(*reading: Any, paths: tuple[str, ...], output: str) -> None:
    """Print what a worker's --feature-topic would hold, to train a model on.

    Each input record gets the core, degree and ring of its vertices, as they were just after it.
    FILE may be - for stdin. Without a FILE it reads --input-topic to its present end.

    \b
    Example:
      corestream features payments.csv --edge user:user_id,card:card_id --window 24h \\
        --ring-core 3 --feature-id payment_id --output csv
    """
    feed = replace(input_of(paths, *reading), has_features=True).with_rules(evidence=False)
    has_ids = [bool(source.records.feature_id) for source in feed.sources]
    style = RecordStyle("", feed.rules.scoped, feed.source_names, JsonSyntax())
    encoder = FeatureEncoder(style, has_ids)
    of_record = [name for name in _OF_RECORD if name != "id" or any(has_ids)]
    of_vertex = [name for name in _OF_VERTEX if name != "graph" or feed.rules.scoped]
    if output == "csv":
        print_lines([",".join(of_record + of_vertex).encode()])
    for done in feed.play(feed.new_graph(), feed.batches(not sys.stdout.isatty())):
        for batch in encoder.encode(done) or ():
            print_lines(
                batch.values() if output == "jsonl" else [_rows(batch, of_record, of_vertex)]
            )
    feed.finish()


def _rows(batch: RecordBatch, of_record: list[str], of_vertex: list[str]) -> bytes:
    """Return feature records as lines of CSV, with these fields of each and of its vertices."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    for record in map(orjson.loads, filter(None, batch.values())):
        if "omitted" in record:
            raise SettingsError(
                f"The record {record['source']} has too many vertices to list, which CSV could "
                "not show. Use --output jsonl."
            )
        start = [_cell(record.get(name)) for name in of_record]
        table.writerows(
            start + [_cell(vertex[name]) for name in of_vertex] for vertex in record["vertices"]
        )
    return text.getvalue().removesuffix("\n").encode()


def _cell(value: Any) -> Any:
    """Return a value as a cell. An id stays as it is, to join on, unless it could do harm."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, str):
        return value
    text = printable(f"'{value}" if _FORMULA.match(value) else value)
    if text != value:
        _warn_of_altered_ids()
    return text


@cache
def _warn_of_altered_ids() -> None:
    log.warning(
        "Ids that a spreadsheet would run have an apostrophe before them, and control characters "
        "are escaped. --output jsonl has every id as it is"
    )
