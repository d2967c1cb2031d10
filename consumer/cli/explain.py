"""Defines `corestream explain`, which tells one ring's story."""

import logging
import re
import sys
from contextlib import suppress
from dataclasses import replace

import click

from consumer.cli.options import is_given, takes
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.output_claims import Claim
from consumer.kafka.reader import Reader
from consumer.settings import Connection, Records, Rings, Sources, Topics, WorkerSettings
from consumer.tools.explain.cited import CitedRecords
from consumer.tools.explain.ring_records import note_absorbed, ring_records
from consumer.tools.explain.story import Story
from consumer.tools.upkeep.stored_state import journals_checkpoint, published_topic
from consumer.values.errors import DeniedError, SettingsError
from consumer.values.text import excerpt, printable, spreadsheet_text
from maintainer import DamagedFileError, NewerFormatError

log = logging.getLogger(__name__)


@click.command()
@click.argument("ring")
@click.option(
    "--output",
    "form",
    type=click.Choice(["text", "jsonl", "csv"]),
    default="text",
    help="For a person, a program or a spreadsheet. [text]",
)
@click.option("--limit", type=click.IntRange(min=1), default=500, help="Links shown as text. [500]")
@click.option(
    "--raw", is_flag=True, help="CSV for programs: do not guard ids against spreadsheets."
)
@takes(
    Connection,
    (Topics, "app_id", "input_topic", "output_topic"),
    (Rings, "ring_topic"),
    Records,
    Sources,
)
def explain(
    connection: Connection,
    topics: Topics,
    rings: Rings,
    records: Records,
    sources: Sources,
    ring: str,
    form: str,
    limit: int,
    raw: bool,
) -> None:
    """Tell a ring's story, and show the input records behind its links. It writes nothing.

    Links need a worker with --ring-links. Records in Avro or Protobuf need --schema-registry.

    \b
    Example:
      corestream explain 12 --app-id fraud --output csv > ring-12.csv
    """
    if not re.fullmatch(r"([0-9]{1,9}-)?[0-9]{1,18}", ring):
        raise SettingsError(f"{excerpt(ring)} is not a ring's id, such as 12.")
    clients, name = Clients(connection), rings.ring_topic
    if is_given("app_id") and not is_given("ring_topic"):
        name = published_topic(clients, topics, "rings", name)
    partitions = Cluster(clients, topics).require_topic(name, "rings").partitions
    with Reader(clients, topics.app_id, name, short_waits=True) as reader:
        if not (found := ring_records(reader, ring, partitions)):
            raise SettingsError(
                f"The topic {name!r} has no ring {ring}. See --app-id and --ring-topic."
            )
        if form == "text":
            note_absorbed(reader, found, partitions)

    story = Story(found)
    settings = WorkerSettings(connection, topics, records=records, sources=sources)
    finder = CitedRecords(clients, settings, _input_ids(clients, topics, name))
    cited = finder.find(story.sources(limit if form == "text" else None))
    for gap in story.gaps() if form != "text" else ():
        log.warning("%s", gap)
    if form == "csv":
        if not raw and any(
            spreadsheet_text(end) != end for link in story.links for end in link[:2]
        ):
            log.warning(
                "Ids that a spreadsheet would alter have an apostrophe before them; see --raw"
            )
        sys.stdout.buffer.write(story.csv(cited, raw).encode())
    else:
        lines = story.lines(cited, limit) if form == "text" else story.json_lines(cited)
        sys.stdout.buffer.writelines(f"{printable(line)}\n".encode() for line in lines)


def _input_ids(clients: Clients, topics: Topics, ring_topic: str) -> dict[str, str]:
    """Return the id of each input topic, by name, from the journal of the ring topic's writer.

    The ids keep a recreated topic from being taken for the one that was cited. If the journal
    cannot be read, this warns and returns none.
    """
    with suppress(DeniedError):
        topic = Cluster(clients, topics).require_topic(ring_topic, "rings")
        with Claim(clients, ring_topic, topic.id) as claim:
            topics = replace(topics, app_id=claim.owner() or topics.app_id)
    with suppress(DamagedFileError, DeniedError, NewerFormatError):
        stored = journals_checkpoint(clients, topics)
        if stored and stored.output.ring_topic == ring_topic:
            return {source.topic: source.topic_id for source in reversed(stored.sources)}
    log.warning(
        "The journal of the application that wrote %r cannot be read; see --app-id. If an input "
        "topic has been recreated since, the records shown are not the ones that were cited",
        ring_topic,
    )
    return {}
