"""What the parts of one worker share."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from prometheus_client import Histogram

from consumer.errors import START_OVER, TopicRecreatedError
from consumer.kafka.clients import Clients
from consumer.kafka.cluster import Cluster, Layout
from consumer.metrics import Metrics
from consumer.settings import WorkerSettings
from consumer.storage.checkpoint import Identity, Position, shards_changed
from consumer.storage.replica import Replica
from consumer.storage.state_dir import StateDir
from consumer.unit_status import UnitStatus
from consumer.worker.batch_limit import BatchLimit
from consumer.worker.graph_owners import GraphOwners
from maintainer import GraphImage

POLL = 0.2
"""How long any loop waits before it looks up from its work."""


class Shutdown:
    """A flag that a signal handler may set, since it takes no lock."""

    def __init__(self) -> None:
        self._since: float | None = None

    def request(self, *_: object) -> None:
        self._since = self._since or time.monotonic()

    def requested(self, ago: float = 0) -> bool:
        return self._since is not None and time.monotonic() >= self._since + ago

    def sleep(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self.requested() and time.monotonic() < deadline:
            time.sleep(min(POLL, seconds))


@dataclass
class UnitState:
    """A unit's replica. Whenever `lock` is free, it is absent or holds committed state only."""

    number: int
    status: UnitStatus
    batch_limit: BatchLimit
    replica: Replica | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)
    lease: threading.Event = field(default_factory=threading.Event)
    """Set while the group has confirmed that this worker should write the unit."""

    def copy(self, pause: Histogram) -> tuple[GraphImage, Position] | None:
        """The committed state, for a background thread. The loop only waits for the copy itself."""
        replica = self.replica
        room = replica.graph.maintainer.room_for_image() if replica else None
        with self.lock, pause.time():
            return (self.replica.image(room), self.replica.position) if self.replica else None

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Hide the replica from queries, and drop it if the change does not complete."""
        with self.lock:
            try:
                yield
            except BaseException:
                self.replica = None
                raise


@dataclass
class Context:
    settings: WorkerSettings
    clients: Clients
    cluster: Cluster
    layout: Layout
    state_dir: StateDir
    metrics: Metrics
    shutdown: Shutdown
    owners: GraphOwners
    states: list[UnitState] = field(default_factory=list)

    def is_restoring(self) -> bool:
        return any(state.status.role == "restoring" for state in self.states)

    @property
    def unit_count(self) -> int:
        sharded = self.settings.topics.shard_by_partition
        return self.layout.topics["input"].partitions if sharded else 1

    def identity(self, unit: int) -> Identity:
        return Identity.of(self.settings, self.layout.topic_ids, unit, self.unit_count)

    def input_partitions(self, unit: int) -> range:
        return range(unit, self.layout.topics["input"].partitions, self.unit_count)

    def check_topics(self) -> None:
        """Notice new input partitions, and stop if a topic was recreated or shards changed."""
        found = self.cluster.describe(self.layout.topic_ids)
        for role, topic_id in self.layout.topic_ids.items():
            # A restarting broker may briefly list no topics, so only another id is proof.
            if role in found and found[role].id != topic_id:
                name = self.settings.topics.by_role()[role]
                raise TopicRecreatedError(
                    f"The {role} topic {name!r} was deleted and recreated. To go on, {START_OVER}."
                )
        if "input" in found and found["input"].partitions > self.layout.topics["input"].partitions:
            if self.settings.topics.shard_by_partition:
                raise shards_changed(self.unit_count, found["input"].partitions)
            self.layout.topics["input"] = found["input"]
