"""Defines `corestream cores`, which prints a file's final core numbers."""

import sys
from typing import Any

import click

from consumer.cli.options import takes
from consumer.cli.reading import ANY_INPUT, OUTPUT_FLAGS, file_arguments, input_of
from consumer.settings import Output
from consumer.tools.listing import core_lines


@click.command()
@file_arguments
@takes(OUTPUT_FLAGS, *ANY_INPUT)
def cores(output: Output, *reading: Any, paths: tuple[str, ...]) -> None:
    """Print a file's final `vertex<TAB>core` lines. FILE may be - for stdin.

    Without a FILE it reads --input-topic to its present end. With --graph-field each line starts
    with the graph. Backslashes and control characters in ids are escaped.

    \b
    Example:
      corestream cores payments.csv --edge user:user_id,card:card_id --where 'amount >= 100'
    """
    feed = input_of(paths, *reading).with_rules(evidence=False)
    maintainer = feed.final_graph().maintainer
    sys.stdout.buffer.writelines(core_lines(maintainer, feed.rules.scoped, output.min_core))
    feed.finish()
