"""Defines `corestream tail`, which prints what a worker has published."""

import sys
from contextlib import suppress
from itertools import repeat

import click

from consumer.cli.options import is_given, takes
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.output_reader import OutputReader
from consumer.settings import Connection, Rings, Topics
from consumer.tools.upkeep.stored_state import published_topic
from consumer.values.errors import SettingsError
from consumer.values.text import printable


@click.command()
@click.option("--follow/--no-follow", default=True, help="Wait for more, or exit at the end.")
@click.option("--from-end", is_flag=True, help="Skip what is already there.")
@click.option("--rings", "of_rings", is_flag=True, help="Read the ring topic instead.")
@click.option("--features", "of_features", is_flag=True, help="Read the feature topic instead.")
@takes(Connection, (Topics, "app_id", "output_topic", "feature_topic"), (Rings, "ring_topic"))
def tail(
    connection: Connection,
    topics: Topics,
    rings: Rings,
    follow: bool,
    from_end: bool,
    of_rings: bool,
    of_features: bool,
) -> None:
    """Print committed deltas, ring changes or features as JSON Lines, from their topic's start.

    With --app-id and no topic, it reads that application's.

    \b
    Example:
      corestream tail --rings --from-end
    """
    role, name = ("rings", rings.ring_topic) if of_rings else ("output", topics.output_topic)
    clients = Clients(connection)
    if of_features and of_rings:
        raise SettingsError("Pass --rings or --features, not both.")
    if of_features:
        role, name = "features", topics.feature_topic or ""
        if not (name := name or published_topic(clients, topics, role, name)):
            raise SettingsError("Pass --feature-topic.")
    elif is_given("app_id") and not is_given("ring_topic" if of_rings else "output_topic"):
        name = published_topic(clients, topics, role, name)
    partitions = Cluster(clients, topics).require_topic(name, role).partitions
    reader = OutputReader(clients, f"{topics.app_id}-tail", name, partitions, from_end, role)
    with suppress(KeyboardInterrupt), reader:
        for values in map(reader.deltas, repeat(0.2)) if follow else reader.until_end():
            lines = (printable(value.decode(errors="replace")) + "\n" for value in values)
            sys.stdout.buffer.write("".join(lines).encode())
            sys.stdout.buffer.flush()
