"""Reads a sample of a topic. It joins no group, and commits nothing."""

import time
from dataclasses import replace

import numpy as np

from consumer.errors import TopicSetupError
from consumer.kafka.client.clients import Clients
from consumer.kafka.reader import OFFSET, PARTITION, TIMESTAMP, OutOfRangeError, Reader
from consumer.kafka.topics.cluster import Cluster
from consumer.preview.sample import Sample
from consumer.records.batch import RecordBatch
from consumer.settings import WorkerSettings

_PATIENCE = 15.0
_MOST_BYTES = 32 << 20


def sample_topic(settings: WorkerSettings, size: int) -> Sample:
    """Each partition gives its share, from where a new application would start."""
    topic, clients = settings.topics.input_topic, Clients(settings.connection)
    cluster = Cluster(clients, replace(settings.topics, create_topics=False))
    if not (found := cluster.describe(["input"])):
        raise TopicSetupError(f"There is no topic {topic!r}. See --input-topic.")
    partitions = range(found["input"].partitions)
    starts = cluster.starting_offsets(partitions, settings.runtime.start_from)
    ends = cluster.starting_offsets(partitions, "latest")
    if settings.runtime.start_from == "latest":  # the last that were written, as no more may come
        firsts = cluster.starting_offsets(partitions, "earliest")
        starts = {p: max(firsts[p], ends[p] - size // len(partitions) - 1) for p in partitions}
    filled = [partition for partition in partitions if starts[partition] < ends[partition]]
    wanted = {partition: -(-size // len(filled)) for partition in filled}

    rows, held, deadline = [], 0, time.monotonic() + _PATIENCE
    with Reader(clients, settings.topics.app_id, topic, brief=True) as reader:
        reader.start_at({p: starts[p] for p in wanted})
        while wanted and held < _MOST_BYTES and time.monotonic() < deadline:
            try:
                fetched = reader.fetch(size, 0.2)
            except OutOfRangeError as error:
                wanted.pop(error.partition, None)
                continue
            for row, origin in enumerate(fetched.origins.tolist()):
                if wanted.get(origin[PARTITION]):
                    wanted[origin[PARTITION]] -= 1
                    rows.append((origin, fetched.records.value(row), fetched.records.key(row)))
                    held += len(rows[-1][1] or b"")
            for partition in [
                p for p, left in wanted.items() if not left or reader.positions[p] >= ends[p]
            ]:
                del wanted[partition]
                reader.pause(partition, True)

    rows = sorted(rows, key=lambda row: row[0][:2])[:size]
    places = [f"partition {origin[PARTITION]}, offset {origin[OFFSET]}" for origin, _, _ in rows]
    records = RecordBatch.of([row[1] for row in rows], [row[2] for row in rows])
    stamps = np.array([max(origin[TIMESTAMP], 0) for origin, _, _ in rows], np.int64)
    return Sample(f"topic {topic}, which has {len(partitions)} partitions", records, places, stamps)
