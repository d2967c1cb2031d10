"""The input records that links cite, decoded."""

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

_WORTH_A_SEEK = 20_000  # records


class Cited(NamedTuple):
    json: str | None
    problem: str | None = None
    is_gone: bool = False


def gone(why: str) -> Cited:
    return Cited(None, f"gone: {why}", True)


class CitedRecords:
    """`topic_ids` has those that the application's state knows, by name."""

    def __init__(
        self, clients: Clients, settings: WorkerSettings, topic_ids: Mapping[str, str]
    ) -> None:
        self._clients, self._settings, self._topic_ids = clients, settings, topic_ids

    def find(self, sources: Iterable[str]) -> dict[str, Cited]:
        wanted: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        for place in filter(None, map(Place.parse, sources)):
            wanted[place.topic][place.partition].add(place.offset)
        found: dict[str, Cited] = {}
        for topic, partitions in wanted.items():
            try:
                found |= {str(place): cited for place, cited in self._of_topic(topic, partitions)}
            except DeniedError:
                denied = Cited(None, f"it takes Read on {topic!r} to show it")
                found |= {
                    str(Place(topic, p, o)): denied for p in partitions for o in partitions[p]
                }
        return found

    def _of_topic(self, name: str, wanted: dict[int, set[int]]) -> Iterator[tuple[Place, Cited]]:
        settings = self._settings
        topic = Cluster(self._clients, settings.topics).find(name)
        is_there = topic and not are_other_topics(self._topic_ids.get(name, topic.id), topic.id)
        own = (source.records for source in settings.inputs if source.topic == name)
        records = next(own, settings.records)
        decoder = Decoder(
            replace(records, edge=(), where=(), row_id=None, u_field=None, v_field=None),
            Semantics(),
            topic=name,
        )
        with Reader(
            self._clients, settings.topics.app_id, name, brief=True, schema_headers=True
        ) as reader:
            for partition, offsets in wanted.items():
                if topic and is_there and partition < topic.partitions:
                    found = dict(_of_partition(reader, partition, sorted(offsets), decoder))
                else:
                    found = dict.fromkeys(offsets, gone("its topic was deleted"))
                yield from (
                    (Place(name, partition, offset), cited) for offset, cited in found.items()
                )


def _of_partition(
    reader: Reader, partition: int, offsets: list[int], decoder: Decoder
) -> Iterator[tuple[int, Cited]]:
    first, end = reader.bounds(partition)
    fetched: Fetched | None = None
    for offset in offsets:
        if not first <= offset < end:
            yield (
                offset,
                gone("retention has deleted it" if offset < first else "Kafka has lost it"),
            )
            continue
        if (
            partition not in reader.positions
            or offset > reader.positions[partition] + _WORTH_A_SEEK
        ):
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
        yield (
            offset,
            _decoded(fetched, rows[0], decoder)
            if fetched and rows
            else gone("compaction has deleted it"),
        )


def _decoded(fetched: Fetched, row: int, decoder: Decoder) -> Cited:
    value, header = fetched.records.value(row), fetched.records.value_header(row)
    try:
        document = decoder.explain(value, header)[0] if value else None
    except RecordError as error:
        return Cited(None, f"it cannot be decoded, as {error}")
    return Cited(printable(orjson.dumps(_plain(document)).decode()))


def _plain(value: Any) -> Any:
    """Numbers keep every digit, and bytes become base64."""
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
