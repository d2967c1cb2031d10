"""Defines `corestream dead-letters`, which shows the records that a worker has rejected."""

import click

from consumer.cli.options import is_given, takes
from consumer.kafka import output_reader
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.settings import Connection, Topics
from consumer.tools.upkeep.dead_letters import lines_of, summary
from consumer.values.text import printable


@click.command("dead-letters")
@click.option(
    "--output",
    type=click.Choice(["text", "jsonl"]),
    default="text",
    help="Counts by reason, or the records themselves. [text]",
)
@click.option("--reason", default="", help="Only the letters whose reason has this text.")
@takes(Connection, (Topics, "app_id", "input_topic"))
def dead_letters(connection: Connection, topics: Topics, output: str, reason: str) -> None:
    """Count an application's dead letters by reason, with an example of each.

    With --output jsonl it prints their records, to be mended and sent again. With --input-topic it
    only takes those from that source.

    \b
    Example:
      corestream dead-letters --app-id fraud
      corestream dead-letters --app-id fraud --reason user_id --output jsonl > bad.jsonl
    """
    clients = Clients(connection)
    topic = Cluster(clients, topics).require_topic(topics.dead_letter_topic, "dead-letter")
    source = topics.input_topic if is_given("input_topic") else None
    letters = (
        letter
        for letter in output_reader.dead_letters(clients, topics, topic.partitions)
        if letter.is_ours
        and reason in letter.headers["reason"]
        and source in (None, letter.headers["topic"])
    )
    for line in lines_of(letters) if output == "jsonl" else summary(letters):
        click.echo(printable(line))
