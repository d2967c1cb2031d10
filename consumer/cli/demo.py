"""Defines `corestream demo`, which runs the whole pipeline in one process."""

import logging
import secrets
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import click
import orjson
from rich.console import Console

from consumer.cli.options import takes
from consumer.cli.produce import POSITIVE
from consumer.input.edge_file import EdgeFile
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.feeder import Pace
from consumer.settings import (
    Connection,
    Files,
    Pruning,
    Records,
    Rings,
    Runtime,
    Semantics,
    Topics,
    WorkerSettings,
)
from consumer.tools.demo import story
from consumer.tools.demo.show import BuiltInCluster, Show, built_in_broker
from consumer.values.errors import SettingsError


@click.command()
@click.argument("file", required=False)
@click.option("--bootstrap-servers", "address", help="A real broker, in place of the built-in one.")
@click.option("--rate", type=POSITIVE, help="Records a second. [1000, or unlimited for a FILE]")
@click.option("--seed", default=1, help="The seed of the built-in stream.")
@click.option("--stay", is_flag=True, help="Keep the worker and its page up at the end.")
@takes(
    (Connection, "client_options"),
    Files,
    (Semantics, "window", "edges", "graph_field"),
    (Rings, "ring_core", "ring_min_size"),
    Pruning,
    (Records, "missing"),
)
def demo(
    connection: Connection,
    files: Files,
    semantics: Semantics,
    rings: Rings,
    pruning: Pruning,
    records: Records,
    stay: bool,
    file: str | None,
    address: str | None,
    rate: float | None,
    seed: int,
) -> None:
    """Run the whole pipeline in one process, on FILE or on a built-in stream.

    On a real broker it makes topics of its own, and deletes them afterwards.

    \b
    Example:
      corestream demo edges.csv --ring-core 5 --rate 200 --stay
    """
    if file is None and (semantics.window or semantics.graph_field):
        raise SettingsError("--window and --graph-field need a FILE that has times or graphs.")
    console = Console(markup=False, highlight=False, soft_wrap=True)
    if logging.getLogger().level == logging.INFO:
        logging.getLogger().setLevel(logging.WARNING)
    broker = "a real broker" if address else "librdkafka's built-in mock cluster (not Apache Kafka)"
    console.print(f"The real worker, on {broker}.\n")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="corestream-")))
        if file is None:
            file, rate = str(folder / "story.jsonl"), rate or 1000
            rings = replace(rings, ring_core=rings.ring_core or story.RING_CORE)
            pruning = replace(pruning, max_degree=pruning.max_degree or (str(story.MAX_DEGREE),))
            Path(file).write_bytes(b"\n".join(map(orjson.dumps, story.events(seed))))
        if address:
            connection = replace(connection, bootstrap_servers=address)
        else:
            connection = stack.enter_context(built_in_broker())
        name = f"corestream-demo-{secrets.token_hex(4)}"
        topics = Topics(name, f"{name}-edges", f"{name}-changes", create_topics=True)
        runtime = Runtime(state_dir=folder / "state")
        settings = WorkerSettings(
            connection,
            topics,
            semantics,
            replace(records, batch_size=5000),
            runtime=runtime,
            rings=replace(rings, ring_topic=f"{name}-rings", ring_links=True),
            pruning=pruning,
        )
        kind = Cluster if address else BuiltInCluster
        cluster = kind(Clients(connection), topics, ring_topic=settings.ring_topic)
        stack.callback(cluster.delete_topics)
        source = EdgeFile(file, files, replace(records, batch_size=500), semantics)
        Show(settings, cluster, source, Pace(rate, None)).run(console, stay=stay)
