"""`corestream produce`."""

import logging

import click

from consumer.cli.options import takes
from consumer.kafka.client.clients import Clients
from consumer.kafka.feeder import Feeder, Pace
from consumer.kafka.topics.cluster import Cluster
from consumer.offline.edge_file import EdgeFile
from consumer.settings import Connection, Files, Records, Semantics, Topics

log = logging.getLogger(__name__)

POSITIVE = click.FloatRange(min=0, min_open=True)


@click.command()
@click.argument("file")
@click.option("--rate", type=POSITIVE, help="Send this many records a second.")
@click.option(
    "--speed", type=POSITIVE, help="Follow the file's timestamps, this many times faster."
)
@takes(
    Connection,
    (Topics, "input_topic", "create_topics", "partitions", "replication_factor"),
    Files,
    Records,
    (Semantics, "graph_field"),
)
def produce(
    connection: Connection,
    topics: Topics,
    files: Files,
    records: Records,
    semantics: Semantics,
    file: str,
    rate: float | None,
    speed: float | None,
) -> None:
    """Send an edge file to the input topic, keyed by edge. FILE may be - for stdin.

    JSON Lines go as they are, even bad ones. A table's rows go as standard events.

    \b
    Example:
      corestream produce edges.csv --input-topic edges --create-topics --rate 1000
    """
    clients, source = Clients(connection), EdgeFile(file, files, records, semantics)
    partitions = Cluster(clients, topics).require(["input"])["input"].partitions
    keyless_over = partitions * (records.format == "debezium")
    feeder = Feeder(
        clients,
        topics.input_topic,
        bool(semantics.graph_field),
        Pace(rate, speed),
        -1,
        keyless_over,
    )
    try:
        for batch in source.batches(need_times=bool(speed)):
            feeder.send(batch)
    finally:
        feeder.flush()
        log.info("Sent %d records to %s", feeder.sent, topics.input_topic)
    source.finish()
