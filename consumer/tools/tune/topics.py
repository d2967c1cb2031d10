"""Reads the sources' topics up to their present ends. It joins no group, and commits nothing."""

import logging
from collections.abc import Iterator

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.held_records import merged
from consumer.input.mapping.decoder import Decoder
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.reader import OutOfRangeError, Reader
from consumer.settings import GraphRules, WorkerSettings
from consumer.tools.tune.stream import require_few
from consumer.values.errors import UnreachableError
from consumer.values.partitions import OFFSET, PARTITION, TIMESTAMP, InputPartition

log = logging.getLogger(__name__)


def read_topics(settings: WorkerSettings, rules: GraphRules) -> Iterator[Batch]:
    """Read every source's topic, and merge all the partitions by time."""
    clients = Clients(settings.connection)
    cluster, roles = Cluster(clients, settings.topics), settings.topics.input_roles()
    streams: dict[InputPartition, Iterator[Batch]] = {}
    for number, source in enumerate(settings.inputs):
        role = roles[source.topic]
        decoder = Decoder(source.records, source.semantics, topic=source.topic)
        partitions = range(cluster.require_topic(source.topic, role).partitions)
        starts, ends = (
            cluster.starting_offsets(partitions, at, role) for at in (source.start_from, "latest")
        )
        with cluster.input_reader(source, short_waits=True) as reader:
            by_partition = _read(reader, decoder, starts, ends, number, rules)
        streams |= {InputPartition(number, p): iter(own) for p, own in by_partition.items()}
    return merged(streams)


def _read(
    reader: Reader,
    decoder: Decoder,
    starts: dict[int, int],
    ends: dict[int, int],
    source: int,
    rules: GraphRules,
) -> dict[int, list[Batch]]:
    """Read and decode one topic from `starts` to `ends`, and return each partition's batches."""
    batches: dict[int, list[Batch]] = {partition: [] for partition in starts}
    reasons, count = [], 0
    reader.start_at(starts)
    while any(reader.positions[partition] < end for partition, end in ends.items()):
        try:
            fetched = reader.fetch(50_000, 0.2)
        except OutOfRangeError:
            raise UnreachableError(
                f"Retention deleted part of {reader.topic!r} as it was read."
            ) from None
        for partition in np.unique(fetched.origins[:, PARTITION]).tolist():
            in_partition = fetched.origins[:, PARTITION] == partition
            before_end = fetched.origins[:, OFFSET] < ends[partition]
            own = fetched.take(np.flatnonzero(in_partition & before_end))
            while len(own):
                timestamps = own.origins[:, TIMESTAMP]
                decoded = decoder.decode(own.records, timestamps, max_events=1_000_000)
                origins = own.origins[: decoded.taken]
                batches[partition].append(Batch.of(decoded, origins, source, rules))
                reasons += [reason for _, reason in decoded.rejections]
                require_few(count := count + len(decoded.events))
                own = own.take(np.arange(decoded.taken, len(own)))
    if reasons:
        log.warning(
            "%d records of %r are left out, the first as %s", len(reasons), reader.topic, reasons[0]
        )
    return batches
