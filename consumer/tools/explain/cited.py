"""Fetches and decodes the input records that a ring's links cite."""

import base64
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import orjson

from consumer.input.formats.values import Single
from consumer.input.mapping.decoder import Decoder
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.reader import Fetched, OutOfRangeError, Reader
from consumer.settings import Semantics, WorkerSettings
from consumer.values.citations import Place
from consumer.values.errors import DeniedError
from consumer.values.fields import RecordError
from consumer.values.partitions import OFFSET
from consumer.values.text import printable
from consumer.values.topic_ids import are_other_topics

_SEEK_DISTANCE = 20_000  # records; a shorter gap is read through


class Cited(NamedTuple):
    """A cited record as JSON, or else the reason that it cannot be shown."""

    json: str | None
    problem: str | None = None
    is_gone: bool = False
    """Whether Kafka no longer has the record."""


def gone(why: str) -> Cited:
    """Return the result for a record that Kafka no longer has."""
    return Cited(None, f"gone: {why}", True)


class CitedRecords:
    """A finder of input records by their topic, partition and offset.

    `topic_ids` has the id that the application's state knows for each topic, by name. A topic whose
    id now differs was recreated, so its records count as gone.
    """

    def __init__(
        self, clients: Clients, settings: WorkerSettings, topic_ids: Mapping[str, str]
    ) -> None:
        self._clients, self._settings, self._topic_ids = clients, settings, topic_ids

    def find(self, sources: Iterable[str]) -> dict[str, Cited]:
        """Fetch the record for each citation, keyed by it.

        Those that name no topic are left out.
        """
        wanted: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        for place in filter(None, map(Place.parse, sources)):
            wanted[place.topic][place.partition].add(place.offset)
        found: dict[str, Cited] = {}
        for topic, partitions in wanted.items():
            try:
                found |= {str(place): cited for place, cited in self._of_topic(topic, partitions)}
            except DeniedError:
                denied = Cited(None, f"it takes Read on {topic!r} to show it")
                places = (Place(topic, p, offset) for p in partitions for offset in partitions[p])
                found |= dict.fromkeys(map(str, places), denied)
        return found

    def _of_topic(self, name: str, wanted: dict[int, set[int]]) -> Iterator[tuple[Place, Cited]]:
        """Yield one topic's records, given the wanted offsets of each partition."""
        settings = self._settings
        topic = Cluster(self._clients, settings.topics).find(name)
        is_there = topic and not are_other_topics(self._topic_ids.get(name, topic.id), topic.id)
        own = (source.records for source in settings.inputs if source.topic == name)
        records = next(own, settings.records)
        unmapped = replace(records, edge=(), where=(), remove_where=(), row_id=None)
        unmapped = replace(unmapped, u_field=None, v_field=None, together=())
        decoder = Decoder(unmapped, Semantics(), topic=name)
        with Reader(
            self._clients, settings.topics.app_id, name, short_waits=True, schema_headers=True
        ) as reader:
            for partition, offsets in wanted.items():
                if topic and is_there and partition < topic.partitions:
                    found = dict(_of_partition(reader, partition, sorted(offsets), decoder))
                else:
                    found = dict.fromkeys(offsets, gone("its topic was deleted"))
                for offset, cited in found.items():
                    yield Place(name, partition, offset), cited


def _of_partition(
    reader: Reader, partition: int, offsets: list[int], decoder: Decoder
) -> Iterator[tuple[int, Cited]]:
    """Yield each of a partition's offsets, which must ascend, with its record or its absence."""
    first, end = reader.bounds(partition)
    fetched: Fetched | None = None
    for offset in offsets:
        if not first <= offset < end:
            why = "retention has deleted it" if offset < first else "Kafka has lost it"
            yield offset, gone(why)
            continue
        position = reader.positions.get(partition)
        if position is None or offset > position + _SEEK_DISTANCE:
            reader.read_only(partition, offset)
        try:
            while reader.positions[partition] <= offset:
                fetched = reader.fetch(2000, 0.2)
        except OutOfRangeError:
            first = reader.bounds(partition)[0]
            reader.read_only(partition, first)
            yield offset, gone("retention has deleted it")
            continue
        rows = np.flatnonzero(fetched.origins[:, OFFSET] == offset).tolist() if fetched else []
        if fetched and rows:
            yield offset, _decoded(fetched, rows[0], decoder)
        else:
            yield offset, gone("compaction has deleted it")


def _decoded(fetched: Fetched, row: int, decoder: Decoder) -> Cited:
    """Decode one fetched record to JSON, whatever its format."""
    value, header = fetched.records.value(row), fetched.records.value_header(row)
    try:
        document = decoder.explain(value, header)[0] if value else None
    except RecordError as error:
        return Cited(None, f"it cannot be decoded, as {error}")
    return Cited(printable(orjson.dumps(_plain(document)).decode()))


def _plain(value: Any) -> Any:
    """Prepare a decoded value for JSON. Numbers keep every digit, and bytes become base64."""
    if isinstance(value, dict):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [*map(_plain, value)]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        return value
    if isinstance(value, int):
        return orjson.Fragment(f"{value:d}")
    text = str(np.float32(value)) if isinstance(value, Single) else str(value)
    is_finite = value.is_finite() if isinstance(value, Decimal) else math.isfinite(value)
    return orjson.Fragment(text) if is_finite else text
