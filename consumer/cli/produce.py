"""Defines `corestream produce`, which sends an edge file to the input topic."""

import logging
from dataclasses import replace
from typing import Any

import click

from consumer.cli.options import WORKER_GROUPS, is_given, takes
from consumer.input.edge_file import EdgeFile
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.feeder import Feeder, Pace
from consumer.settings import Files, Http, Semantics, WorkerSettings
from consumer.values.errors import SettingsError

log = logging.getLogger(__name__)

POSITIVE = click.FloatRange(min=0, min_open=True)


@click.command()
@click.argument("file")
@click.option("--rate", type=POSITIVE, help="Send this many records a second.")
@click.option(
    "--speed", type=POSITIVE, help="Follow the file's timestamps, this many times faster."
)
@takes(Files, Http, *WORKER_GROUPS)
def produce(
    files: Files, _: Http, *groups: Any, file: str, rate: float | None, speed: float | None
) -> None:
    """Send an edge file to the input topic, keyed by edge. FILE may be - for stdin.

    JSON Lines go as they are, even bad ones. A table's rows go as JSON, with their columns beside
    the standard fields. It takes all of `run`'s flags, and uses those of the mapping.

    \b
    Example:
      corestream produce edges.csv --input-topic edges --create-topics --rate 1000
    """
    wanted = click.get_current_context().params["input_topic"]
    settings = WorkerSettings(*groups)
    if len(settings.inputs) > 1 and not is_given("input_topic"):
        raise SettingsError("--config has several sources. Say which with --input-topic.")
    own = next((source for source in settings.inputs if source.topic == wanted), settings.inputs[0])
    records, topics = own.records, replace(settings.topics, input_topic=own.topic, other_inputs=())
    # The worker applies the window. Rows only matter here if the flags ask for them by name.
    has_rows = own.semantics.edges == "rows" and not (own.keeps_stored_edges and not records.row_id)
    semantics = Semantics(
        edges="rows" if has_rows else "set", graph_field=own.semantics.graph_field
    )
    clients = Clients(settings.connection)
    source = EdgeFile(file, files, records, semantics, for_sending=True)
    partitions = Cluster(clients, topics).require(["input"])["input"].partitions
    key_would_name_a_row = records.format == "debezium" or (has_rows and not records.row_id)
    keyless_over = partitions if key_would_name_a_row else 0
    scoped, pace = bool(semantics.graph_field), Pace(rate, speed)
    feeder = Feeder(clients, topics.input_topic, scoped, pace, -1, keyless_over)
    try:
        for batch in source.batches(need_times=bool(speed)):
            feeder.send(batch)
    finally:
        feeder.flush()
        log.info("Sent %d records to %s", feeder.sent, topics.input_topic)
    source.finish()
