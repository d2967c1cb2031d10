"""Three Kafka nodes on the JVM, on loopback, with every link to them through a relay."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Self

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from devtools.jvm import free_port
from devtools.jvm_broker import JvmBroker, new_cluster_id
from devtools.links import Links
from devtools.worker_process import eventually

NODES = (1, 2, 3)
SETTINGS = {
    "default.replication.factor": "1",  # as on many real clusters
    "offsets.topic.replication.factor": "3",
    "offsets.topic.num.partitions": "3",
    "transaction.state.log.replication.factor": "3",
    "transaction.state.log.min.isr": "2",
    "transaction.state.log.num.partitions": "3",
    "leader.imbalance.check.interval.seconds": "5",
    "replica.lag.time.max.ms": "10000",
}


class JvmCluster(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self.brokers: dict[int, JvmBroker] = {}
        self.clients: Callable[[], Collection[int]] = list
        """The process ids of clients whose links may be cut."""
        self.links = Links(lambda: [*self.clients(), *map(self.pid, NODES)])
        self._addresses: dict[int, str] = {}

    def __enter__(self) -> Self:
        try:
            self._build()
            self.start(*NODES)
        except BaseException:
            self.close()
            raise
        return self

    @property
    def address(self) -> str:
        return ",".join(self._addresses.values())

    def pid(self, node: int) -> int:
        return self.brokers[node].pid

    def start(self, *nodes: int) -> None:
        for node in nodes:
            self.brokers[node].launch()
        for node in nodes:
            self.brokers[node].await_start()

    def await_health(self) -> None:
        """Every node is asked: one that has lost the quorum still lists the others as in sync."""

        def is_whole(admin: AdminClient) -> bool:
            try:
                found = admin.list_topics(timeout=2)
            except KafkaException:
                return False
            partitions = [p for topic in found.topics.values() for p in topic.partitions.values()]
            in_sync = all(len(p.isrs) == len(p.replicas) and p.leader > 0 for p in partitions)
            return len(found.brokers) == len(NODES) and in_sync

        for node, address in self._addresses.items():
            admin = AdminClient({"bootstrap.servers": address, "log_level": 0})
            eventually(partial(is_whole, admin), f"broker {node} to see a whole cluster", 180)

    def set_quota(self, client_id: str, bytes_a_second: int | None) -> None:
        change = ["--delete-config", "producer_byte_rate"]
        if bytes_a_second:
            change = ["--add-config", f"producer_byte_rate={bytes_a_second}"]
        entity = ["--entity-type", "clients", "--entity-name", client_id]
        command = ["kafka.admin.ConfigCommand", "--bootstrap-server", self.address, "--alter"]
        self.brokers[1].tool(*command, *change, *entity)

    def _build(self) -> None:
        self.enter_context(self.links)
        own = {node: (free_port(), free_port()) for node in NODES}
        relayed = {
            node: [f"127.0.0.1:{self.links.relay(port, partial(self.pid, node))}" for port in ports]
            for node, ports in own.items()
        }
        voters = ",".join(f"{node}@{relayed[node][1]}" for node in NODES)
        for node, (port, controller) in own.items():
            settings = {
                "node.id": str(node),
                "listeners": f"PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller}",
                "advertised.listeners": "PLAINTEXT://{},CONTROLLER://{}".format(*relayed[node]),
                "controller.quorum.voters": voters,
            }
            self.brokers[node] = JvmBroker(port, settings=SETTINGS | settings, heap="400m")
            self.push(self.brokers[node])
            self._addresses[node] = relayed[node][0]
        cluster_id = new_cluster_id()
        with ThreadPoolExecutor() as threads:
            list(threads.map(lambda broker: broker.format(cluster_id), self.brokers.values()))
