"""Starts the units, hands them the group's decisions, and stops them in order."""

import logging
import time
from contextlib import suppress

from consumer.errors import UnreachableError
from consumer.kafka.clients import Clients
from consumer.kafka.cluster import Cluster, Layout
from consumer.kafka.membership import Membership
from consumer.metrics import Metrics
from consumer.settings import WorkerSettings
from consumer.storage.checkpoint import shards_changed
from consumer.storage.state_dir import StateDir
from consumer.worker.context import POLL, Context, Shutdown
from consumer.worker.graph_owners import GraphOwners
from consumer.worker.unit import Unit

log = logging.getLogger(__name__)

_TOPIC_CHECK_INTERVAL = 3.0


class Worker:
    """This thread only keeps the group's session, so a long restore does not cost it."""

    def __init__(
        self, settings: WorkerSettings, shutdown: Shutdown, cluster: Cluster | None = None
    ) -> None:
        self.settings = settings
        self.metrics = Metrics()
        self.owners = GraphOwners(settings.topics.shard_by_partition)
        self.units: list[Unit] = []
        self._shutdown = shutdown
        self._clients = Clients(settings.connection)
        self._cluster = cluster or Cluster(self._clients, settings.topics, shutdown.requested)
        self._membership: Membership | None = None

    def run(self) -> None:
        """Return after a requested shutdown, or raise the reason for any other."""
        with StateDir(self.settings.runtime.state_dir) as state_dir:
            if layout := self._await_topics():
                shared = (self.metrics, self._shutdown, self.owners)
                context = Context(
                    self.settings, self._clients, self._cluster, layout, state_dir, *shared
                )
                try:
                    self._supervise(context)
                finally:
                    for unit in self.units:
                        unit.snapshots.close()
        for unit in self.units:
            if unit.failure:
                raise unit.failure
        log.info("Stopped")

    def stalled_units(self) -> list[int]:
        oldest = time.monotonic() - self.settings.runtime.stall_timeout
        return [unit.state.number for unit in self.units if unit.state.status.heartbeat < oldest]

    def is_ready(self) -> bool:
        """Whether every unit has recovered, and is active if this worker owns it."""
        if not (self._membership and self._membership.joined) or self._shutdown.requested():
            return False
        owned = self._membership.owned
        return all(
            unit.state.status.role == "active"
            if unit.state.number in owned
            else unit.state.status.role != "restoring"
            for unit in self.units
        )

    def _await_topics(self) -> Layout | None:
        while not self._shutdown.requested():
            try:
                return self._cluster.prepare()
            except UnreachableError as error:
                log.warning("%s", error)
                self._shutdown.sleep(1)
        return None

    def _supervise(self, context: Context) -> None:
        shards = context.layout.topics["journal"].partitions
        if self.settings.topics.shard_by_partition and shards != context.unit_count:
            raise shards_changed(shards, context.unit_count)
        instance, timeout = context.state_dir.instance_id(), self.settings.runtime.session_timeout
        with Membership(self._clients, self.settings.topics, instance, timeout) as membership:
            self.units = [Unit(context, number) for number in range(context.unit_count)]
            self._membership = membership
            for unit in self.units:
                unit.start()
            try:
                self._keep_watch(context, membership)
            finally:
                # Commit, then leave, then snapshot: a standby need not wait for the disk.
                self._shutdown.request()
                for unit in self.units:
                    unit.join()

    def _keep_watch(self, context: Context, membership: Membership) -> None:
        checked = time.monotonic()
        while not self._shutdown.requested():
            membership.poll(POLL / 2)
            for state in (unit.state for unit in self.units):
                if state.number not in membership.owned:
                    state.lease.clear()
                elif not state.lease.is_set() and membership.confirm(state.number):
                    state.lease.set()
            if time.monotonic() - checked > _TOPIC_CHECK_INTERVAL:
                with suppress(UnreachableError):
                    context.check_topics()
                checked = time.monotonic()
