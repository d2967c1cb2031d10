"""Defines `corestream replay`, which prints a file's core changes."""

import sys
from collections.abc import Iterator
from typing import Any

import click
import orjson

from consumer.cli.options import takes
from consumer.cli.reading import ANY_INPUT, OUTPUT_FLAGS, file_arguments, input_of, print_lines
from consumer.output.encoder import Encoder
from consumer.settings import Output
from consumer.values.record_batch import RecordBatch
from consumer.values.text import printable


@click.command()
@file_arguments
@takes(OUTPUT_FLAGS, *ANY_INPUT)
def replay(output: Output, *reading: Any, paths: tuple[str, ...]) -> None:
    """Print a file's core changes as JSON Lines. FILE may be - for stdin.

    Without a FILE it reads --input-topic to its present end, and writes nothing to Kafka.

    \b
    Example:
      corestream replay messages.txt --columns u,v,ts --window 7d --min-core 5
    """
    feed = input_of(paths, *reading).with_rules(ring_core=0, ring_min_size={}, evidence=False)
    encoder, scoped = Encoder(output, feed.rules), feed.rules.scoped
    for done in feed.play(feed.new_graph(), feed.batches(not sys.stdout.isatty())):
        for batch in encoder.encode(done.applied, done.first_seq):
            print_lines(_with_tombstones(batch, scoped) if output.tombstones else batch.values())
    feed.finish()


def _with_tombstones(batch: RecordBatch, scoped: bool) -> Iterator[bytes | None]:
    """Yield a batch's values, with a JSON line in place of each tombstone, which has no value."""
    for key, value in zip(batch.keys(), batch.values(), strict=True):
        if value is None and key is not None:
            fields = {"vertex": key.decode()}
            if scoped:
                fields = dict(zip(("graph", "vertex"), orjson.loads(key), strict=True))
            value = printable(orjson.dumps({**fields, "tombstone": True}).decode()).encode()
        yield value
