"""librdkafka's built-in cluster. It speaks Kafka's protocol, but keeps none of its guarantees."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from confluent_kafka import Producer

from consumer.kafka.cluster import Cluster
from consumer.kafka.layout import Layout, Topic
from consumer.settings import Connection

PARTITIONS = 4


@contextmanager
def built_in_broker() -> Iterator[Connection]:
    host = Producer(
        {"test.mock.num.brokers": 1, "log_level": 0}
    )  # the cluster lives in this client
    (broker,) = host.list_topics(timeout=10).brokers.values()
    # Its commit markers have no checksum, and it holds every empty fetch for the whole wait.
    yield Connection(f"{broker.host}:{broker.port}", ("check.crcs=false", "fetch.wait.max.ms=5"))
    del host


class BuiltInCluster(Cluster):
    """It has no admin calls, and makes each topic when it is first named."""

    is_shared = False

    def prepare(self) -> Layout:
        producer = self.clients.producer({"allow.auto.create.topics": True})
        for name in self.names.values():
            producer.list_topics(name, timeout=10)
        sizes = {"journal": 500_000, "dead-letter": 500_000}
        self.layout = Layout(self.describe(self.names), sizes)
        return self.layout

    def describe(self, roles: Iterable[str]) -> dict[str, Topic]:
        return {role: Topic(role, PARTITIONS) for role in roles}

    def require_own_output(self) -> None:
        """Its topics are always new."""

    def starting_offsets(
        self, partitions: Iterable[int], start_from: str, role: str = "input"
    ) -> dict[int, int]:
        return dict.fromkeys(partitions, 0)

    def journal_end(self, unit: int) -> int:
        """No other producer can hide it."""
        with self.journal_reader() as reader:
            return reader.bounds(unit)[1]

    def trim_journal(self, unit: int, offset: int) -> None:
        """It drops old records by itself."""

    def delete_topics(self) -> None:
        """They go with the process."""
