"""`corestream tail`."""

import sys
from contextlib import suppress
from itertools import repeat

import click

from consumer.cli.options import takes
from consumer.kafka.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.output_reader import OutputReader
from consumer.settings import Connection, Topics
from consumer.text import printable


@click.command()
@click.option("--follow/--no-follow", default=True, help="Wait for more, or exit at the end.")
@click.option("--from-end", is_flag=True, help="Skip what is already there.")
@takes(Connection, (Topics, "app_id", "output_topic"))
def tail(connection: Connection, topics: Topics, follow: bool, from_end: bool) -> None:
    """Print committed deltas as JSON Lines, from the start of the output topic."""
    clients = Clients(connection)
    partitions = Cluster(clients, topics).require(["output"])["output"].partitions
    reader = OutputReader(
        clients, f"{topics.app_id}-tail", topics.output_topic, partitions, from_end
    )
    with suppress(KeyboardInterrupt), reader:
        for values in map(reader.deltas, repeat(0.2)) if follow else reader.until_end():
            lines = (printable(value.decode(errors="replace")) + "\n" for value in values)
            sys.stdout.buffer.write("".join(lines).encode())
            sys.stdout.buffer.flush()
