"""Reads a sample of a topic. It joins no group, and commits nothing."""

import time
from dataclasses import replace

import numpy as np

from consumer.input.mapping.rules import Rules
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.reader import OutOfRangeError, Reader
from consumer.settings import Source, WorkerSettings
from consumer.tools.preview.sample import Sample
from consumer.values.errors import TopicSetupError
from consumer.values.partitions import OFFSET, PARTITION, TIMESTAMP
from consumer.values.record_batch import RecordBatch

_MOST_SECONDS = 15.0
_MOST_BYTES = 32 << 20


def sample_topic(settings: WorkerSettings, size: int, source: Source) -> Sample:
    """Read up to `size` records of a source's topic, an equal share from each partition.

    Reading starts where a new application would. It stops early at a limit of time or of bytes.
    """
    clients = Clients(settings.connection)
    topic, role = source.topic, settings.topics.input_roles()[source.topic]
    cluster = Cluster(clients, replace(settings.topics, create_topics=False))
    if not (found := cluster.describe([role])):
        raise TopicSetupError(f"There is no topic {topic!r}. See --input-topic.")
    partitions = range(found[role].partitions)
    starts = cluster.starting_offsets(partitions, source.start_from, role)
    ends = cluster.starting_offsets(partitions, "latest", role)
    if source.start_from == "latest":  # no new records may come, so sample the newest ones
        firsts = cluster.starting_offsets(partitions, "earliest", role)
        starts = {p: max(firsts[p], ends[p] - size // len(partitions) - 1) for p in partitions}
    filled = [partition for partition in partitions if starts[partition] < ends[partition]]
    wanted = {partition: -(-size // len(filled)) for partition in filled}  # rounded up

    rows, held_bytes, deadline = [], 0, time.monotonic() + _MOST_SECONDS
    headers = Rules.of(source.records, source.semantics).header_names
    with Reader(
        clients, cluster.app_id, topic, short_waits=True, schema_headers=True, other_headers=headers
    ) as reader:
        reader.start_at({p: starts[p] for p in wanted})
        while wanted and held_bytes < _MOST_BYTES and time.monotonic() < deadline:
            try:
                fetched = reader.fetch(size, 0.2)
            except OutOfRangeError as error:
                wanted.pop(error.partition, None)
                continue
            for row, origin in enumerate(fetched.origins.tolist()):
                if wanted.get(origin[PARTITION]):
                    wanted[origin[PARTITION]] -= 1
                    batch = fetched.records
                    value = batch.value(row)
                    rows.append((origin, value, batch.key(row), batch.headers(row)))
                    held_bytes += len(value or b"")
            done = [p for p, left in wanted.items() if not left or reader.positions[p] >= ends[p]]
            for partition in done:
                del wanted[partition]
                reader.pause(partition, True)

    rows = sorted(rows, key=lambda row: row[0][:2])[:size]  # by partition and offset
    places = [f"partition {origin[PARTITION]}, offset {origin[OFFSET]}" for origin, *_ in rows]
    values, keys = [value for _, value, _, _ in rows], [key for _, _, key, _ in rows]
    records = RecordBatch.of(values, keys, [own_headers for *_, own_headers in rows])
    stamps = np.array([max(origin[TIMESTAMP], 0) for origin, *_ in rows], np.int64)
    return Sample(f"topic {topic}, which has {len(partitions)} partitions", records, places, stamps)
