"""Reads the sources' topics up to their present ends, for the commands that also read files.

It joins no group and commits nothing, so it leaves no trace in Kafka.
"""

import logging
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.held_records import merged
from consumer.input.mapping.decoder import Decoder
from consumer.kafka.client.clients import Clients
from consumer.kafka.cluster import Cluster
from consumer.kafka.reader import Fetched, OutOfRangeError, Reader
from consumer.settings import WorkerSettings
from consumer.tools.feed import Feed
from consumer.values.citations import Place, SourceName
from consumer.values.errors import UnreachableError
from consumer.values.partitions import OFFSET, PARTITION, TIMESTAMP, InputPartition
from maintainer import Outcome

log = logging.getLogger(__name__)

_MOST_WAITING = 400_000  # records of one topic, before the partitions that are ahead are paused
_MOST_EVENTS = 1_000_000  # in one batch
_FETCH_SECONDS = 0.2
_SILENT_FETCHES = 300  # in a row, after which Kafka is given up on


class Partitions:
    """Hands out one topic's records partition by partition, from `starts` up to `ends`.

    One reader fetches for them all. The records of other partitions wait until they are asked for,
    and a partition that has its share waiting is paused, so memory stays bounded.
    """

    def __init__(self, reader: Reader, starts: dict[int, int], ends: dict[int, int]) -> None:
        self._reader, self._ends = reader, ends
        self._waiting = {partition: deque[Fetched]() for partition in starts}
        self._paused: set[int] = set()
        reader.start_at(starts)

    def records_of(self, partition: int) -> Iterator[Fetched]:
        """Yield one partition's records in order."""
        waiting, reader, silent_fetches = self._waiting[partition], self._reader, 0
        while waiting or reader.positions[partition] < self._ends[partition]:
            if waiting:
                yield waiting.popleft()
                continue
            if partition in self._paused:
                self._pause(partition, False)
            before = dict(reader.positions)
            self._fetch()
            silent_fetches = silent_fetches + 1 if reader.positions == before else 0
            if silent_fetches > _SILENT_FETCHES:
                raise UnreachableError(f"Kafka stopped answering while {reader.topic!r} was read.")

    def _fetch(self) -> None:
        """Fetch once, and queue each partition's records from before its end."""
        try:
            fetched = self._reader.fetch(50_000, _FETCH_SECONDS)
        except OutOfRangeError:
            raise UnreachableError(
                f"Retention deleted part of {self._reader.topic!r} as it was read."
            ) from None
        partitions, offsets = fetched.origins[:, PARTITION], fetched.origins[:, OFFSET]
        for partition in np.unique(partitions).tolist():
            waiting, end = self._waiting[partition], self._ends[partition]
            if len(rows := np.flatnonzero((partitions == partition) & (offsets < end))):
                waiting.append(fetched.take(rows))
            has_its_share = sum(map(len, waiting)) > _MOST_WAITING // len(self._ends)
            if has_its_share or self._reader.positions[partition] >= end:
                self._pause(partition, True)

    def _pause(self, partition: int, paused: bool) -> None:
        self._reader.pause(partition, paused)
        self._paused = self._paused | {partition} if paused else self._paused - {partition}


@dataclass
class _LeftOut:
    """Counts the records and events that did not reach the graph."""

    bad: int = 0
    first_bad: str = ""
    late: int = 0


@dataclass(frozen=True, kw_only=True)
class TopicFeed(Feed):
    """A feed whose sources are topics. All of their partitions are merged by time.

    A record that a worker would make a dead letter is left out, and `finish` warns of it.
    """

    settings: WorkerSettings
    left_out: _LeftOut = field(default_factory=_LeftOut)

    @property
    def source_names(self) -> list[SourceName]:
        return [SourceName(source.topic) for source in self.settings.inputs]

    def batches(
        self, progress: bool = True, as_if_windowed: Collection[int] = ()
    ) -> Iterator[Batch]:
        topics = self.settings.topics
        cluster = Cluster(Clients(self.settings.connection), topics)
        streams: dict[InputPartition, Iterator[Batch]] = {}
        with ExitStack() as readers:
            for number, source in enumerate(self.settings.inputs):
                role = topics.input_roles()[source.topic]
                numbers = range(cluster.require_topic(source.topic, role).partitions)
                starts = cluster.starting_offsets(numbers, source.start_from, role)
                ends = cluster.starting_offsets(numbers, "latest", role)
                reader = readers.enter_context(cluster.input_reader(source, short_waits=True))
                partitions = Partitions(reader, starts, ends)
                decoder = Decoder(
                    source.records, source.semantics, topic=source.topic, tags=self.has_features
                )
                for partition in numbers:
                    decoded = self._decoded(partitions.records_of(partition), decoder, number)
                    streams[InputPartition(number, partition)] = decoded
            yield from merged(streams)

    def finish(self) -> None:
        super().finish()
        if (left_out := self.left_out).bad:
            log.warning("%d records are left out, the first %s", left_out.bad, left_out.first_bad)
        if left_out.late:
            log.warning(
                "%d events came too late to count, as they would for a worker", left_out.late
            )

    def _decoded(
        self, fetches: Iterator[Fetched], decoder: Decoder, source: int
    ) -> Iterator[Batch]:
        for rest in fetches:
            while len(rest):
                timestamps = rest.origins[:, TIMESTAMP]
                decoded = decoder.decode(rest.records, timestamps, max_events=_MOST_EVENTS)
                if decoded.rejections and not self.left_out.bad:
                    row, reason = decoded.rejections[0]
                    topic = self.settings.inputs[source].topic
                    place = Place(topic, *rest.origins[row, [PARTITION, OFFSET]].tolist())
                    self.left_out.first_bad = f"at {place}, as {reason}"
                self.left_out.bad += len(decoded.rejections)
                yield Batch.of(decoded, rest.origins[: decoded.taken], source, self.rules)
                rest = rest.take(np.arange(decoded.taken, len(rest)))

    def _count_late(self, batch: Batch) -> None:
        self.left_out.late += int(np.count_nonzero(batch.applied.outcome == Outcome.LATE))
