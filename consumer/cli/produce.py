"""Defines `corestream produce`, which sends an edge file to the input topic."""

import logging
from dataclasses import replace

import click

from consumer.cli.options import is_given, takes
from consumer.input.edge_file import EdgeFile
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.feeder import Feeder, Pace
from consumer.settings import Connection, Files, Records, Semantics, Source, Sources, Topics
from consumer.values.errors import SettingsError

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
    Sources,
)
def produce(
    connection: Connection,
    topics: Topics,
    files: Files,
    records: Records,
    semantics: Semantics,
    sources: Sources,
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
    if sources.tables:
        inputs = sources.under(Source(topics.input_topic, records, semantics))
        if len(inputs) > 1 and not is_given("input_topic"):
            raise SettingsError("--config has several sources. Say which with --input-topic.")
        own = next((source for source in inputs if source.topic == topics.input_topic), inputs[0])
        topics, records = replace(topics, input_topic=own.topic), own.records
        semantics = Semantics(graph_field=own.semantics.graph_field)
    clients, source = Clients(connection), EdgeFile(file, files, records, semantics)
    partitions = Cluster(clients, topics).require(["input"])["input"].partitions
    keyless_over = partitions if records.format == "debezium" else 0
    scoped, pace = bool(semantics.graph_field), Pace(rate, speed)
    feeder = Feeder(clients, topics.input_topic, scoped, pace, -1, keyless_over)
    try:
        for batch in source.batches(need_times=bool(speed)):
            feeder.send(batch)
    finally:
        feeder.flush()
        log.info("Sent %d records to %s", feeder.sent, topics.input_topic)
    source.finish()
