"""`corestream replay` and `corestream cores`: the worker's code on a file, without Kafka."""

import sys

import click
import orjson

from consumer.cli.options import takes
from consumer.files.source import EdgeFile
from consumer.graph.listing import core_rows
from consumer.graph.live_graph import LiveGraph
from consumer.records.encoder import Encoder
from consumer.settings import Files, Output, Records, Semantics
from consumer.text import printable


@click.command()
@click.argument("file")
@takes(Files, Records, Semantics, Output)
def replay(files: Files, records: Records, semantics: Semantics, output: Output, file: str) -> None:
    """Print a file's core changes as JSON Lines, without Kafka. FILE may be - for stdin."""
    source = EdgeFile(file, files, records, semantics)
    graph, encoder = LiveGraph.empty(semantics), Encoder(output, semantics)
    scoped = bool(semantics.graph_field)
    for batch in source.batches(progress=not sys.stdout.isatty()):
        for keys, values in encoder.encode(*graph.apply(batch.decoded.events)).chunks:
            lines = (
                value or _tombstone(key, scoped) for key, value in zip(keys, values, strict=True)
            )
            sys.stdout.buffer.write(b"\n".join([*lines, b""]))
        sys.stdout.buffer.flush()
    source.finish()


@click.command()
@click.argument("file")
@takes(Files, Records, Semantics, Output)
def cores(files: Files, records: Records, semantics: Semantics, output: Output, file: str) -> None:
    """Print a file's final `vertex<TAB>core` lines, without Kafka. FILE may be - for stdin.

    With --graph-field each line starts with the graph. Backslashes and control characters in ids
    are escaped.
    """
    source, graph = EdgeFile(file, files, records, semantics), LiveGraph.empty(semantics)
    for batch in source.batches():
        graph.apply(batch.decoded.events)
    for *names, core in core_rows(graph.maintainer, bool(semantics.graph_field), output.min_core):
        cells = [printable(name.replace("\\", "\\\\")) for name in names]
        sys.stdout.buffer.write("\t".join([*cells, f"{core}\n"]).encode())
    source.finish()


def _tombstone(key: bytes, scoped: bool) -> bytes:
    names = (
        dict(zip(("graph", "vertex"), orjson.loads(key), strict=True))
        if scoped
        else {"vertex": key.decode()}
    )
    return printable(orjson.dumps({**names, "tombstone": True}).decode()).encode()
