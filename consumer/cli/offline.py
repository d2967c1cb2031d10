"""`corestream replay` and `corestream cores`: the worker's code on a file, without Kafka."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

import click
import orjson

from consumer.cli.edge_file import EdgeFile
from consumer.cli.options import takes
from consumer.graph.bulk import final_graph
from consumer.graph.listing import core_lines
from consumer.graph.live_graph import LiveGraph
from consumer.records.batch import RecordBatch
from consumer.records.encoder import Encoder
from consumer.settings import Files, Output, Records, Runtime, Semantics, for_input, start_time
from consumer.text import printable
from maintainer import Column, Events

READING = (Files, Records, Semantics, (Runtime, "start_from"))


def source_of(
    file: str, files: Files, records: Records, semantics: Semantics, runtime: Runtime
) -> tuple[EdgeFile, Semantics]:
    """From the groups of settings in READING."""
    semantics = for_input(semantics, records)
    return EdgeFile(file, files, records, semantics, start_time(runtime.start_from)), semantics


def events_of(source: EdgeFile, progress: bool = True) -> Iterator[tuple[Events, Column]]:
    """Each batch's events, and the record of each."""
    return ((b.decoded.events, b.decoded.records) for b in source.batches(progress=progress))


def print_lines(lines: Iterable[bytes | None]) -> None:
    sys.stdout.buffer.write(b"\n".join([*filter(None, lines), b""]))
    sys.stdout.buffer.flush()


@click.command()
@click.argument("file")
@takes(Output, *READING)
def replay(output: Output, *reading: Any, file: str) -> None:
    """Print a file's core changes as JSON Lines, without Kafka. FILE may be - for stdin.

    \b
    Example:
      corestream replay messages.txt --columns u,v,ts --window 7d --min-core 5
    """
    source, semantics = source_of(file, *reading)
    graph, encoder = LiveGraph.empty(semantics), Encoder(output, semantics)
    for events, records in events_of(source, progress=not sys.stdout.isatty()):
        for batch in encoder.encode(*graph.apply(events, records=records)):
            print_lines(
                _with_tombstones(batch, bool(semantics.graph_field))
                if output.tombstones
                else batch.values()
            )
    source.finish()


@click.command()
@click.argument("file")
@takes(Output, *READING)
def cores(output: Output, *reading: Any, file: str) -> None:
    """Print a file's final `vertex<TAB>core` lines, without Kafka. FILE may be - for stdin.

    With --graph-field each line starts with the graph. Backslashes and control characters in ids
    are escaped.

    \b
    Example:
      corestream cores payments.csv --edge user:user_id,card:card_id --where 'amount >= 100'
    """
    source, semantics = source_of(file, *reading)
    graph = final_graph(events_of(source), semantics)
    sys.stdout.buffer.writelines(
        core_lines(graph.maintainer, bool(semantics.graph_field), output.min_core)
    )
    source.finish()


def _with_tombstones(batch: RecordBatch, scoped: bool) -> Iterator[bytes | None]:
    for key, value in zip(batch.keys(), batch.values(), strict=True):
        if value is None and key is not None:
            names = orjson.loads(key) if scoped else [key.decode()]
            fields = dict(zip(("graph", "vertex")[not scoped :], names, strict=True))
            value = printable(orjson.dumps({**fields, "tombstone": True}).decode()).encode()
        yield value
